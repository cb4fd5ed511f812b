//! Just enough of an HTTP client, so that a test controls every header.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::Value;
use url::{Position, Url};

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    pub head: String,
    pub body: String,
}

impl Answer {
    pub fn json(&self) -> Value {
        assert_eq!(self.status, 200, "{}", self.body);
        serde_json::from_str(&self.body).unwrap()
    }

    /// The value of one series in a scrape.
    pub fn metric(&self, series: &str) -> Option<f64> {
        self.body
            .lines()
            .find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
    }
}

/// `headers` are whole lines. A `Host` among them replaces the URL's.
pub fn get(url: &str, headers: &[&str]) -> Answer {
    get_over(connect(url), url, headers).unwrap()
}

pub fn connect(url: &str) -> TcpStream {
    TcpStream::connect(Url::parse(url).unwrap().authority()).unwrap()
}

/// A `Content-Length` among `headers` replaces the true one.
pub fn post(url: &str, headers: &[&str], body: &str) -> Answer {
    let length = format!("Content-Length: {}", body.len());
    let has_length = headers.iter().any(|line| line.starts_with("Content-Length:"));
    let headers = Vec::from_iter(headers.iter().copied().chain((!has_length).then_some(&*length)));
    exchange(connect(url), ("POST", url), &headers, body).unwrap()
}

pub fn get_over(stream: impl Read + Write, url: &str, headers: &[&str]) -> std::io::Result<Answer> {
    exchange(stream, ("GET", url), headers, "")
}

fn exchange(
    mut stream: impl Read + Write,
    (method, url): (&str, &str),
    headers: &[&str],
    body: &str,
) -> std::io::Result<Answer> {
    let url = Url::parse(url).unwrap();
    let mut lines =
        vec![format!("{method} {} HTTP/1.0", &url[Position::BeforePath..Position::AfterQuery])];
    if !headers.iter().any(|line| line.starts_with("Host:")) {
        lines.push(format!("Host: {}", url.authority()));
    }
    lines.extend(headers.iter().map(ToString::to_string));
    stream.write_all(format!("{}\r\n\r\n{body}", lines.join("\r\n")).as_bytes())?;

    let mut text = String::new();
    stream.read_to_string(&mut text)?;
    let (head, body) = text.split_once("\r\n\r\n").ok_or(std::io::ErrorKind::UnexpectedEof)?;
    Ok(Answer {
        status: head[9..12].parse().unwrap(),
        head: head.to_owned(),
        body: body.to_owned(),
    })
}
