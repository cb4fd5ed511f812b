//! The code that a banking app scans to fill in a transfer, as EPC069-12 defines it.

use maud::{Markup, html};
use qrcodegen::{QrCode, QrCodeEcc, QrSegment, Version};

use crate::figures::units;
use crate::sepa::text;
use crate::{Document, Iban};

/// The blank modules that a scanner needs on each side.
const MARGIN: i32 = 4;

pub fn svg(document: &Document, to: &Iban) -> Markup {
    let Document { issuer, payment, language, .. } = document;
    let (name, amount) = (text::name(issuer), units(payment.member_pays_ct()));
    let remittance = text::remittance(payment);
    let payload = format!("BCD\n002\n1\nSCT\n\n{name}\n{to}\nEUR{amount}\n\n\n{remittance}");
    let code = QrCode::encode_segments_advanced(
        &[QrSegment::make_bytes(payload.as_bytes())],
        QrCodeEcc::Medium,
        Version::MIN,
        Version::new(13),
        None,
        false,
    );
    let code = code.expect("the fields' limits add up to less than the 331 bytes of version 13");
    let size = code.size() + 2 * MARGIN;
    let label = language.pick("QR code for your banking app", "QR-Code für Ihre Banking-App");
    html! {
        figure {
            svg role="img" aria-label=(label) viewBox={ "0 0 " (size) " " (size) }
                shape-rendering="crispEdges" {
                rect width=(size) height=(size) fill="#fff" {}
                path d=(dark_modules(&code)) fill="#000" {}
            }
            figcaption { (language.pick("Scan to pay", "Zahlen mit Code")) }
        }
    }
}

fn dark_modules(code: &QrCode) -> String {
    let modules = (0..code.size()).flat_map(|y| (0..code.size()).map(move |x| (x, y)));
    let dark = modules.filter(|&(x, y)| code.get_module(x, y));
    let squares: Vec<_> =
        dark.map(|(x, y)| format!("M{} {}h1v1h-1z", x + MARGIN, y + MARGIN)).collect();
    squares.concat()
}
