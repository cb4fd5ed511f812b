//! The console's files, which are part of the binary, and the headers of all its answers.

use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderValue, StatusCode, Uri};
use axum::response::{IntoResponse, Response};

/// Nothing from elsewhere, nothing inline, and no way to turn text into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

const HEADERS: [(&str, &str); 6] = [
    ("content-security-policy", POLICY),
    // Load data stays out of caches on disk.
    ("cache-control", "no-store"),
    ("cross-origin-opener-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    ("referrer-policy", "no-referrer"),
    ("x-content-type-options", "nosniff"),
];

macro_rules! files {
    ($($name:literal)*) => {
        &[$(($name, include_str!(concat!("../../console/", $name)))),*]
    };
}

const FILES: &[(&str, &str)] = files! {
    "index.html" "icon.svg" "page.css" "figures.css" "main.js" "api.js" "dom.js" "format.js"
    "parts.js" "history.js" "operator.js" "levels.js" "grid.js" "layout.js" "tree.js" "rounds.js"
    "stage.js" "group.js" "member.js" "network.js" "network-plot.js" "network-tree.js"
    "controls.css" "pages.js" "router.js" "frame.js" "dialog.js" "forms.js"
    "absence.js" "keyboard.js" "headline.js"
    "past.css" "past.js" "past-chart.js" "past-figures.js" "past-tables.js" "spans.js" "bills.js"
    "latest-day.js"

    "office/office.css" "office/work.js" "office/parts.js" "office/members.js" "office/newcomers.js"
    "office/membership.js" "office/readings.js" "office/questions.js" "office/missing.js"
    "office/closing.js" "office/invoices.js" "office/changes.js"
};

pub(super) async fn file(uri: Uri) -> Response {
    let path = uri.path();
    let wanted = if path == "/" { "index.html" } else { path.trim_start_matches('/') };
    let Some(&(name, text)) = FILES.iter().find(|(name, _)| *name == wanted) else {
        return (StatusCode::NOT_FOUND, "there is no such page\n").into_response();
    };
    let kind = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    ([(CONTENT_TYPE, kind)], text).into_response()
}

pub(super) async fn guarded(mut response: Response) -> Response {
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}
