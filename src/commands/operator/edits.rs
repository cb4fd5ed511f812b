//! Edits of the config that the running server has not taken.

use std::time::Duration;

use dezent_net::Credentials;
use dezent_proto::v1;
use dezent_server::{Config, Edit, KeyFolder, Remedy};
use serde_json::{Value, json};

use super::Admin;

const ANSWER_WITHIN: Duration = Duration::from_secs(5);

pub(super) fn in_status(config: &Config, status: &v1::GetStatusResponse) -> Vec<Edit> {
    let digests = status.config_keys.iter().map(|key| (key.name.clone(), key.digest));
    config.edits_since(&digests.collect())
}

/// None if no server runs.
pub(super) async fn running(config: &Config) -> Option<v1::GetStatusResponse> {
    let ask = async {
        let credentials = Credentials::load(&KeyFolder::of(&config.state).operator_file()).ok()?;
        let mut admin = Admin::new(credentials.target().dial().await.ok()?);
        admin.get_status(v1::GetStatusRequest {}).await.ok()
    };
    let status = tokio::time::timeout(ANSWER_WITHIN, ask).await.ok().flatten();
    status.map(|status| status.into_inner())
}

pub(super) fn as_json(edits: &[Edit]) -> Value {
    let needs = |remedy| match remedy {
        Remedy::Reload => "reload",
        Remedy::Restart => "restart",
        Remedy::Undo => "undo",
    };
    edits.iter().map(|edit| json!({"key": edit.key, "needs": needs(edit.remedy)})).collect()
}
