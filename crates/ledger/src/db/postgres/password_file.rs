//! `~/.pgpass`. sqlx's reader would log a malformed line, with the password in it.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};
use std::os::unix::fs::PermissionsExt;

use super::Settings;

const MAX_BYTES: u64 = 1 << 20;

/// The password of the first line that fits. Like libpq, it shuns a file that others may read.
pub(super) fn look_up(settings: &Settings) -> Option<String> {
    let path = settings.passfile.as_ref()?;
    let metadata = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
    if metadata.permissions().mode() & 0o077 != 0 {
        tracing::warn!("the password file is ignored, because others may read it; chmod it to 600");
        return None;
    }
    let port = settings.port.to_string();
    let wanted = [settings.host_for_password(), &port, &settings.dbname, &settings.user];
    let lines = BufReader::new(File::open(path).ok()?.take(MAX_BYTES)).split(b'\n');
    lines
        .map_while(Result::ok)
        .find_map(|line| password_in(&String::from_utf8_lossy(&line), wanted))
}

/// A line is `HOST:PORT:DBNAME:USER:PASSWORD`, where `*` fits anything and `\` escapes.
fn password_in(line: &str, wanted: [&str; 4]) -> Option<String> {
    let mut rest = line.trim_end_matches('\r').chars();
    for wanted in wanted {
        let is_any = rest.as_str().starts_with("*:");
        if next_field(&mut rest)? != wanted && !is_any {
            return None;
        }
    }
    next_field(&mut rest)
}

fn next_field(rest: &mut std::str::Chars<'_>) -> Option<String> {
    if rest.as_str().is_empty() {
        return None;
    }
    let mut field = String::new();
    while let Some(letter) = rest.next().filter(|&letter| letter != ':') {
        field.push(if letter == '\\' { rest.next().unwrap_or(letter) } else { letter });
    }
    Some(field)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_fits_by_its_four_fields() {
        for (line, password) in [
            (r"\:\:1:5432:books:ann:a\:b\\c", Some(r"a:b\c")),
            ("*:*:*:*:sesame\r", Some("sesame")),
            (r"\*:*:*:*:sesame", None),
            ("*:*:*:bob:sesame", None),
            ("#*:*:*:*:sesame", None),
            ("*:*:*:ann", None),
        ] {
            let found = password_in(line, ["::1", "5432", "books", "ann"]);
            assert_eq!(found.as_deref(), password, "{line}");
        }
    }
}
