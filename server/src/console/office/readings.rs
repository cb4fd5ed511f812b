//! Previewing and booking uploaded readings, and the calendar of those that are missing.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, Mutex};

use anyhow::anyhow;
use axum::routing::post;
use dezent_billing::{
    ImportReport, ImportRequest, ImportWatcher, Missing, Month, Stretch, missing_readings,
};
use dezent_market::MemberName;
use dezent_meters::{Delivery, Options};
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Value, json};

use super::jobs::{Job, Lane, Work, locked};
use super::uploads::Upload;
use super::writes::{Form, optional};
use crate::console::Routes;
use crate::office::{Blame, CommandResult, blamed};

#[derive(Debug, Deserialize)]
struct Files {
    upload: String,
    /// Empty unless the files are one member's, and do not say so themselves.
    group: String,
    member: String,
    /// By the file's name.
    answers: BTreeMap<String, Options>,
}

#[derive(Debug, Deserialize)]
struct Previewed {
    preview: String,
}

#[derive(Debug, Deserialize)]
struct Calendar {
    month: Month,
}

#[derive(Debug)]
struct Preview {
    request: ImportRequest,
    report: ImportReport,
    /// It keeps the files from being removed.
    upload: Upload,
}

#[derive(Debug)]
struct Watcher {
    job: Arc<Job>,
    files: usize,
    doing: &'static str,
    /// How each file was read, or what it leaves open, by its name.
    read: Mutex<BTreeMap<String, Value>>,
}

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/readings/preview", post(async |form: Form<Files>| form.start(Lane::Look, preview)))
        .route("/readings/book", post(async |form: Form<Previewed>| form.start(Lane::Books, book)))
        .route(
            "/readings/missing",
            post(async |form: Form<Calendar>| form.start(Lane::Look, missing)),
        )
}

async fn preview(work: Work, form: Files) -> CommandResult<Value> {
    let (server, upload) = (&work.console.server, work.upload(&form.upload)?);
    let (places, mut ledgers) = work.open_books().await?;
    let answers = form.answers.into_iter().map(|(name, options)| (upload.path(&name), options));
    let mut request = ImportRequest {
        files: upload.names.iter().map(|name| upload.path(name)).collect(),
        own_options: answers.collect(),
        zones: places.zones(),
        dry_run: true,
        ..ImportRequest::default()
    };
    if let Some(name) = optional("Member", &form.member, str::parse::<MemberName>)? {
        let group = server.driver.group(&form.group)?.name.clone();
        request.member = Some(server.members.roster().find(&group, &name)?.0);
        request.group = Some(group);
    }
    let (watched, watcher) = Watcher::over(&request, &work, "Comparing meters with the books");
    let report = places.import_readings(&mut ledgers, &watched, &work.author).await?;
    let mut shown = shown(&report, &upload);
    shown["files"] = json!(*locked(&watcher.read));
    work.job.keep(Preview { request, report, upload });
    Ok(shown)
}

async fn book(work: Work, form: Previewed) -> CommandResult<Value> {
    let preview = work.preview::<Preview>(&form.preview)?;
    let (places, mut ledgers) = work.open_books().await?;
    let (trial, _) =
        Watcher::over(&preview.request, &work, "Checking that the preview still holds");
    if places.import_readings(&mut ledgers, &trial, &work.author).await? != preview.report {
        let cause =
            "the books have changed since the preview, so nothing was booked; look at a new one";
        return Err(anyhow!(cause)).bad_input();
    }
    let (watched, _) = Watcher::over(&preview.request, &work, "Booking meters");
    let request = ImportRequest { dry_run: false, ..watched };
    Ok(shown(&places.import_readings(&mut ledgers, &request, &work.author).await?, &preview.upload))
}

fn shown(report: &ImportReport, upload: &Upload) -> Value {
    let [errors, warnings, left_out] = [&report.errors, &report.warnings, &report.left_out]
        .map(|texts| Vec::from_iter(texts.iter().map(|text| upload.without_folder(text))));
    json!({"meters": report.meters, "errors": errors, "warnings": warnings, "left_out": left_out})
}

/// For each member who lacks readings, the share of each day that has none.
async fn missing(work: Work, Calendar { month }: Calendar) -> CommandResult<Value> {
    let (groups, mut members) = (&work.console.feeds, Vec::new());
    let (_, mut ledgers) = work.open_books().await?;
    for (nth, group) in groups.keys().enumerate() {
        work.job.step("Looking through the groups' readings", nth, groups.len());
        for lack in blamed(missing_readings(&mut ledgers[0], group, month, Timestamp::now()).await)?
        {
            let Missing::Readings { member, meters, times, zone } = lack else { continue };
            let (range, mut days) = (month.range(&zone), String::new());
            let mut day = range.start.to_zoned_datetime(zone);
            while day.timestamp() < range.end {
                let next = day.tomorrow()?.start_of_day()?;
                days.push(gap_in(&times, day.timestamp(), next.timestamp()));
                day = next;
            }
            members.push(json!({"group": group, "name": member, "meters": meters, "days": days}));
        }
    }
    Ok(json!({"month": month, "members": members}))
}

/// `#` if all of this time is missing, `+` if some is, and `.` if none is.
fn gap_in(missing: &[Stretch], from: Timestamp, to: Timestamp) -> char {
    match missing.get(missing.partition_point(|gap| gap.to <= from)) {
        Some(gap) if gap.from <= from && to <= gap.to => '#',
        Some(gap) if gap.from < to => '+',
        _ => '.',
    }
}

impl Watcher {
    fn over(
        request: &ImportRequest,
        work: &Work,
        doing: &'static str,
    ) -> (ImportRequest, Arc<Self>) {
        let (job, files) = (work.job.clone(), request.files.len());
        let watcher = Arc::new(Self { job, files, doing, read: Mutex::default() });
        (ImportRequest { watcher: Some(watcher.clone()), ..request.clone() }, watcher)
    }
}

impl ImportWatcher for Watcher {
    fn has_read(&self, file: &Path, read: &Result<Delivery, dezent_tables::Error>) {
        let shown = match read {
            Ok(Delivery { meters, .. }) => {
                let findings = meters.first().map(|meter| &meter.profile.findings);
                json!({"meters": meters.len(), "findings": findings})
            }
            Err(error) => {
                let open = error.questions().filter(|(_, options)| !options.is_empty());
                let open = open.map(|(cause, options)| json!({"cause": cause, "options": options}));
                json!({"questions": Vec::from_iter(open)})
            }
        };
        let mut read = locked(&self.read);
        read.insert(file.file_name().unwrap_or_default().to_string_lossy().into(), shown);
        self.job.step("Reading files", read.len(), self.files);
    }

    fn has_booked(&self, meters: usize, of: usize) {
        self.job.step(self.doing, meters, of);
    }
}
