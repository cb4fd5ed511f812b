//! Renews the certificates that this server's groups have from other servers.

use std::collections::BTreeMap;
use std::time::Duration;

use dezent_net::Credentials;
use tokio::task::{AbortHandle, JoinSet};

use super::KeyFolder;
use crate::Dial;

/// `dezent group join` may add or replace a file at any time.
const LOOK_EVERY: Duration = Duration::from_secs(2);

pub(crate) async fn keep_links_renewed(folder: KeyFolder, dials: Vec<Dial>) {
    let mut tasks = JoinSet::new();
    let mut renewing = BTreeMap::<_, (Credentials, AbortHandle)>::new();
    loop {
        for file in folder.link_files() {
            // The link that needs a damaged file says so.
            let Ok(found) = Credentials::load(&file) else { continue };
            if renewing.get(&file).is_some_and(|(known, _)| known.expires() == found.expires()) {
                continue;
            }
            let mut own_dials = dials.iter().filter(|dial| dial.is_with(&found));
            let configured = own_dials.find_map(|dial| dial.address.clone());
            let address = configured.unwrap_or_else(|| found.target().address().clone());
            let task = tasks.spawn(found.keep_renewed_at(address));
            if let Some((_, replaced)) = renewing.insert(file, (found, task)) {
                replaced.abort();
            }
        }
        while tasks.try_join_next().is_some() {}
        tokio::time::sleep(LOOK_EVERY).await;
    }
}
