use std::path::Path;

use anyhow::ensure;

use super::Endpoint;

const MAX_PASSWORD_BYTES: u64 = 16 << 10;

/// It has no `Debug`, so that it cannot reach a log.
#[expect(missing_debug_implementations, reason = "it holds a password")]
pub struct Login {
    user: String,
    password: Option<String>,
}

impl Login {
    /// A password in `file` wins over one in the URL.
    pub fn of(endpoint: &Endpoint, file: Option<&Path>) -> anyhow::Result<Self> {
        let read = |file| dezent_base::file::read_text(file, MAX_PASSWORD_BYTES);
        let from_file = file.map(read).transpose()?;
        let first_line = from_file.map(|text| text.lines().next().unwrap_or_default().to_owned());
        let login = Self { user: endpoint.user(), password: first_line.or(endpoint.password()) };
        let lacks_user = endpoint.is_mqtt() && login.user.is_empty() && login.password.is_some();
        ensure!(!lacks_user, "a password needs a user, as in mqtt://USER@HOST");
        Ok(login)
    }

    pub(crate) fn user_and_password(&self) -> Option<(&str, &str)> {
        let password = self.password.as_deref().unwrap_or_default();
        (!self.user.is_empty()).then_some((&self.user, password))
    }

    pub(crate) fn password(&self) -> Option<&str> {
        self.password.as_deref()
    }
}
