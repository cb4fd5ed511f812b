//! Home Assistant's REST and WebSocket APIs. No error holds the token.

use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use futures_util::{SinkExt, StreamExt};
use http_body_util::{BodyExt, Limited};
use reqwest::header::{
    CONNECTION, CONTENT_TYPE, SEC_WEBSOCKET_KEY, SEC_WEBSOCKET_VERSION, UPGRADE,
};
use reqwest::{Body, Client, RequestBuilder, Response, StatusCode, Upgraded, redirect};
use serde_json::{Value, json};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::handshake::client::generate_key;
use tokio_tungstenite::tungstenite::protocol::{Message, Role, WebSocketConfig};

use super::entity::{Call, EntityId, State};
use crate::Endpoint;
use crate::feeds::MAX_PAYLOAD_BYTES;
use crate::link::{self, http_cause, http_refusal};

/// A service call lasts until the device has answered.
const ANSWER_WITHIN: Duration = Duration::from_secs(10);

#[derive(Clone)]
pub(super) struct Api {
    url: Endpoint,
    client: Client,
    token: String,
}

impl Api {
    pub(super) fn new(url: &Endpoint, token: &str) -> anyhow::Result<Self> {
        let is_token = !token.is_empty() && token.bytes().all(|it| it.is_ascii_graphic());
        ensure!(is_token, "the first line of `token_file` is not a token");
        let client = Client::builder()
            .tls_backend_preconfigured(link::tls())
            // Either would send the token to a host that the user has not named.
            .no_proxy()
            .redirect(redirect::Policy::none())
            .timeout(ANSWER_WITHIN)
            .build();
        let client = client.map_err(|error| anyhow!(http_cause(&error))).context(url.clone())?;
        Ok(Self { url: url.clone(), client, token: token.to_owned() })
    }

    /// None if there is no such entity.
    pub(super) async fn state(&self, entity: &EntityId) -> Result<Option<State>, String> {
        let response = self.send(self.client.get(self.at(&format!("states/{entity}")))).await?;
        if response.status() == StatusCode::NOT_FOUND {
            return Ok(None);
        }
        let body = Limited::new(Body::from(self.accepted(response)?), MAX_PAYLOAD_BYTES);
        let body = body.collect().await.map_err(|error| self.failed(&http_cause(&*error)))?;
        let state = serde_json::from_slice(&body.to_bytes());
        state.map(Some).map_err(|_| self.failed("the answer is not Home Assistant's"))
    }

    /// Success says nothing about the entity, which need not even exist.
    pub(super) async fn call(&self, call: &Call) -> Result<(), String> {
        self.post(&format!("services/{}", call.service.replace('.', "/")), &call.data).await
    }

    pub(super) async fn post(&self, path: &str, data: &Value) -> Result<(), String> {
        let request = self.client.post(self.at(path)).header(CONTENT_TYPE, "application/json");
        self.accepted(self.send(request.body(data.to_string())).await?).map(drop)
    }

    /// Starts a script, which goes on without the connection.
    pub(super) async fn start_script(&self, sequence: Value) -> Result<(), String> {
        let late = |_| Err(self.failed("its WebSocket API does not answer"));
        tokio::time::timeout(ANSWER_WITHIN, self.send_script(sequence)).await.unwrap_or_else(late)
    }

    async fn send_script(&self, sequence: Value) -> Result<(), String> {
        let mut socket = self.socket().await?;
        let broken = || self.failed("its WebSocket API has hung up");
        while let Some(Ok(message)) = socket.next().await {
            let told: Value = serde_json::from_slice(&message.into_data()).unwrap_or_default();
            let answers = match told["type"].as_str() {
                Some("auth_required") => vec![json!({"type": "auth", "access_token": self.token})],
                Some("auth_invalid") => return Err(self.failed("it refuses the token")),
                // A script is answered only when it ends or is refused, and a ping at once.
                Some("auth_ok") => vec![
                    json!({"id": 1, "type": "execute_script", "sequence": sequence}),
                    json!({"id": 2, "type": "ping"}),
                ],
                Some("result") if told["error"]["code"] == "unauthorized" => {
                    return Err("the token is not an administrator's".into());
                }
                Some("result") if told["success"] == false => {
                    return Err(dezent_base::excerpt(&told["error"]["message"].to_string()));
                }
                Some("pong") => {
                    socket.close(None).await.ok();
                    return Ok(());
                }
                _ => Vec::new(),
            };
            for answer in answers {
                socket.send(Message::text(answer.to_string())).await.map_err(|_| broken())?;
            }
        }
        Err(broken())
    }

    async fn socket(&self) -> Result<WebSocketStream<Upgraded>, String> {
        let request = self.client.get(self.at("websocket"));
        let request = request.header(CONNECTION, "Upgrade").header(UPGRADE, "websocket");
        let request =
            request.header(SEC_WEBSOCKET_VERSION, "13").header(SEC_WEBSOCKET_KEY, generate_key());
        let response = self.send(request).await?;
        if response.status() != StatusCode::SWITCHING_PROTOCOLS {
            return Err(format!("/api/websocket: {}", http_refusal(response.status())));
        }
        let stream = response.upgrade().await.map_err(|error| self.failed(&http_cause(&error)))?;
        let config = WebSocketConfig::default().max_message_size(Some(MAX_PAYLOAD_BYTES));
        Ok(WebSocketStream::from_raw_socket(stream, Role::Client, Some(config)).await)
    }

    fn at(&self, path: &str) -> String {
        let scheme = if self.url.uses_tls() { "https" } else { "http" };
        format!("{scheme}://{}/api/{path}", self.url.socket())
    }

    async fn send(&self, request: RequestBuilder) -> Result<Response, String> {
        let sent = request.bearer_auth(&self.token).send().await;
        sent.map_err(|error| format!("cannot reach {}: {}", self.url, http_cause(&error)))
    }

    fn accepted(&self, response: Response) -> Result<Response, String> {
        match response.status() {
            status if status.is_success() => Ok(response),
            status => Err(self.failed(&http_refusal(status))),
        }
    }

    fn failed(&self, cause: &str) -> String {
        format!("{}: {cause}", self.url)
    }
}
