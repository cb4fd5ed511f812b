//! The files that a group's `members` stands for: one, those of a folder, or those of a pattern.

use std::path::{Path, PathBuf};

use glob::{MatchOptions, Pattern};

use crate::ScenarioError;
use crate::error::{Result, refuse};

const MAX_FILES: usize = 100_000;
/// One portal writes `.CSV` and another `.csv`.
const ANY_CASE: MatchOptions = MatchOptions {
    case_sensitive: false,
    require_literal_separator: true,
    require_literal_leading_dot: false,
};

/// In name order, and like `given` relative to `base`. None if `given` is the path of one file.
pub(super) fn files_of(
    given: &Path,
    base: &Path,
    warnings: &mut Vec<String>,
) -> Result<Option<Vec<PathBuf>>> {
    let name = given.file_name().unwrap_or_default().to_string_lossy();
    let (folder, pattern) = if base.join(given).is_dir() {
        (given, None)
    } else if !base.join(given).exists() && name.contains(['*', '?', '[']) {
        let pattern = Pattern::new(&name).map_err(|error| ScenarioError::new(error).at(&name))?;
        (given.parent().unwrap_or(Path::new("")), Some(pattern))
    } else {
        return Ok(None);
    };
    let unreadable = |cause| ScenarioError::new(cause).at(given.display());
    let mut files = Vec::new();
    for entry in base.join(".").join(folder).read_dir().map_err(unreadable)? {
        let entry = entry.map_err(unreadable)?;
        let (path, name) = (folder.join(entry.file_name()), entry.file_name());
        let name = name.to_string_lossy();
        // Excel locks an open workbook with a file of the second kind, and the third is a scenario.
        if name.starts_with('.')
            || name.starts_with("~$")
            || name.to_lowercase().ends_with(".toml")
            || pattern.as_ref().is_some_and(|it| !it.matches_with(&name, ANY_CASE))
        {
            continue;
        } else if entry.path().is_dir() {
            warnings.push(format!("{} is a folder, and its files are left out", path.display()));
        } else if files.len() == MAX_FILES {
            refuse!("{} has over {MAX_FILES} files, which is the limit", given.display());
        } else {
            files.push(path);
        }
    }
    if files.is_empty() {
        refuse!("there is no file in {}", given.display());
    }
    files.sort();
    Ok(Some(files))
}
