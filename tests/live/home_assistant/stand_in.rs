//! As much of Home Assistant's API as the agent uses. `scripts/test-home-assistant` has the real one.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};

use serde_json::{Value, json};
use tokio_tungstenite::tungstenite::handshake::derive_accept_key;
use tokio_tungstenite::tungstenite::protocol::{Message, Role, WebSocket};

pub const TOKEN: &str = "a-long-lived-token";

#[derive(Debug, Default)]
pub struct House {
    entities: HashMap<String, Value>,
    /// Each service call, as `ENTITY=STATE`.
    pub calls: Vec<String>,
    /// The waiting scripts, by their event's data.
    pub watchdogs: HashMap<String, Value>,
    pub is_no_admin: bool,
    pub reads: usize,
}

impl House {
    pub fn add(&mut self, entity: &str, state: &str, attributes: Value) {
        self.entities.insert(entity.into(), json!({"state": state, "attributes": attributes}));
    }

    pub fn set(&mut self, entity: &str, state: &str) {
        self.entities.get_mut(entity).unwrap()["state"] = state.into();
    }

    pub fn state(&self, entity: &str) -> &str {
        self.entities[entity]["state"].as_str().unwrap()
    }

    /// Lets the watchdogs' time run out.
    pub fn time_out(&mut self) {
        for script in std::mem::take(&mut self.watchdogs).into_values() {
            let actions = script.as_array().unwrap().iter().map(|step| &step["then"][0]);
            for action in actions.filter(|it| !it.is_null()) {
                assert_eq!(self.call(action["action"].as_str().unwrap(), &action["data"]), 200);
            }
        }
    }

    /// Like the real one, it answers 200 for an entity that is missing or unavailable.
    fn call(&mut self, service: &str, data: &Value) -> u16 {
        let id = data["entity_id"].as_str().unwrap();
        let Some(entity) = self.entities.get_mut(id).filter(|it| it["state"] != "unavailable")
        else {
            return 200;
        };
        let (domain, service) = service.split_once(['.', '/']).unwrap();
        let bound = |name: &str| entity["attributes"][name].as_f64().unwrap();
        let state = match (service, data["value"].as_f64()) {
            _ if !id.starts_with(domain) => return 400,
            ("set_value", Some(it)) if (bound("min")..=bound("max")).contains(&it) => {
                it.to_string()
            }
            ("turn_on", _) => "on".into(),
            ("turn_off", _) => "off".into(),
            ("select_option", _) => data["option"].as_str().unwrap().into(),
            _ => return 500,
        };
        self.calls.push(format!("{id}={state}"));
        entity["state"] = state.into();
        200
    }
}

#[derive(Debug, Clone)]
pub struct StandIn {
    pub url: String,
    house: Arc<Mutex<House>>,
}

impl StandIn {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("home-assistant://{}", listener.local_addr().unwrap());
        let stand_in = Self { url, house: Arc::default() };
        let own = stand_in.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let own = own.clone();
                std::thread::spawn(move || own.serve(stream));
            }
        });
        stand_in
    }

    pub fn house(&self) -> MutexGuard<'_, House> {
        self.house.lock().unwrap()
    }

    fn serve(&self, mut stream: TcpStream) -> Option<()> {
        let mut reader = BufReader::new(&stream);
        let lines = reader.by_ref().lines().map_while(Result::ok);
        let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        let header =
            |name: &str| head.iter().find_map(|it| it.strip_prefix(name)?.strip_prefix(": "));
        let mut body = vec![0; header("content-length").map_or(0, |it| it.parse().unwrap())];
        reader.read_exact(&mut body).ok()?;
        let data: Value = serde_json::from_slice(&body).unwrap_or_default();
        let path = head.first()?.split(' ').nth(1)?.strip_prefix("/api/")?;
        if path == "websocket" {
            return self.talk(stream, header("sec-websocket-key")?);
        }
        let mut house = self.house();
        let (status, answer) = match path.split_once('/')? {
            _ if header("authorization") != Some(&format!("Bearer {TOKEN}")) => (401, json!({})),
            ("states", entity) => {
                house.reads += 1;
                house.entities.get(entity).map_or((404, json!({})), |it| (200, it.clone()))
            }
            ("services", service) => (house.call(service, &data), json!([])),
            ("events", "dezent_alive") => {
                house.watchdogs.remove(&data.to_string());
                (200, json!({}))
            }
            _ => (404, json!({})),
        };
        write!(stream, "HTTP/1.1 {status} \r\nConnection: close\r\n\r\n{answer}").ok()
    }

    fn talk(&self, mut stream: TcpStream, key: &str) -> Option<()> {
        let accept = derive_accept_key(key.as_bytes());
        let upgrade = "HTTP/1.1 101 \r\nConnection: upgrade\r\nUpgrade: websocket";
        write!(stream, "{upgrade}\r\nSec-WebSocket-Accept: {accept}\r\n\r\n").ok()?;
        let mut socket = WebSocket::from_raw_socket(stream, Role::Server, None);
        let mut answer = Some(json!({"type": "auth_required"}));
        loop {
            if let Some(answer) = answer {
                socket.send(Message::text(answer.to_string())).ok()?;
            }
            let told: Value = serde_json::from_slice(&socket.read().ok()?.into_data()).ok()?;
            let mut house = self.house();
            answer = match told["type"].as_str()? {
                "auth" if told["access_token"] == TOKEN => Some(json!({"type": "auth_ok"})),
                "execute_script" if house.is_no_admin => Some(
                    json!({"type": "result", "success": false, "error": {"code": "unauthorized"}}),
                ),
                "execute_script" => {
                    let script = &told["sequence"];
                    house.watchdogs.insert(script[0]["event_data"].to_string(), script.clone());
                    None
                }
                "ping" => Some(json!({"type": "pong"})),
                _ => return None,
            };
        }
    }
}
