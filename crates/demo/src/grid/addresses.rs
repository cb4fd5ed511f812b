//! Where each host is reached, and where it listens.

use std::collections::{HashMap, HashSet};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use anyhow::{Context, ensure};
use dezent_trust::Address;

/// Not `{n}`, which clap turns into a line break in the help.
const NUMBER: &str = "{}";
const GRPC_PORT: u16 = 7450;
const HTTP_PORT: u16 = 9450;

#[derive(Debug)]
pub struct Host {
    /// Also its folder's.
    pub name: String,
    pub address: Address,
    pub listen: SocketAddr,
    pub http_listen: SocketAddr,
}

/// `texts` are none, one pattern, or an address for each host.
pub fn hosts(texts: &[String], count: usize) -> anyhow::Result<Vec<Host>> {
    let numbers = (1..).take(count);
    let texts: Vec<String> = match texts {
        [] => numbers.map(|n| Ipv4Addr::from_bits(0x7f00_0000 + n).to_string()).collect(),
        [pattern] if pattern.contains(NUMBER) => {
            numbers.map(|n| pattern.replace(NUMBER, &n.to_string())).collect()
        }
        _ => texts.to_vec(),
    };
    ensure!(
        texts.len() == count,
        "{} given for {count} hosts; give one for each, or one with {NUMBER} for the host's number",
        texts.len()
    );
    let addresses = texts.iter().map(|text| parse(text.trim()));
    let addresses = addresses.collect::<anyhow::Result<Vec<_>>>()?;
    ensure!(
        addresses.iter().all(|address| address.is_loopback() == addresses[0].is_loopback()),
        "other machines cannot reach a loopback address; use loopback for all hosts or for none"
    );

    let (mut seen, mut on_machine) = (HashSet::new(), HashMap::new());
    let host = |(n, address): (usize, Address)| {
        let ip = listening_ip(&address);
        let machine = if ip.is_loopback() { ip.to_string() } else { address.host().to_owned() };
        let is_new = seen.insert((machine.clone(), address.port()));
        ensure!(is_new, "{address} comes twice; give each host an address or a port of its own");
        let earlier: &mut u16 = on_machine.entry(machine).or_default();
        let http_port = HTTP_PORT.checked_add(*earlier).context("too many hosts on a machine")?;
        *earlier += 1;
        let (listen, http_listen) = ((ip, address.port()).into(), (ip, http_port).into());
        Ok(Host { name: format!("host-{n}"), address, listen, http_listen })
    };
    (1..).zip(addresses).map(host).collect()
}

fn parse(text: &str) -> anyhow::Result<Address> {
    let address = match text.parse::<IpAddr>() {
        Ok(ip) => SocketAddr::new(ip, GRPC_PORT).into(),
        Err(_) => format!("{text}:{GRPC_PORT}").parse().or_else(|_| text.parse::<Address>())?,
    };
    ensure!(
        !address.host().parse().is_ok_and(|ip: IpAddr| ip.is_unspecified()),
        "{text} is where a server listens; give the address at which others reach it"
    );
    Ok(address)
}

/// All interfaces, because the address may be a load balancer's or a router's.
fn listening_ip(address: &Address) -> IpAddr {
    match address.host().parse::<IpAddr>() {
        Ok(ip) if ip.is_loopback() => ip,
        Ok(IpAddr::V6(_)) => Ipv6Addr::UNSPECIFIED.into(),
        _ if address.is_loopback() => Ipv4Addr::LOCALHOST.into(),
        _ => Ipv4Addr::UNSPECIFIED.into(),
    }
}

impl Host {
    /// Where Prometheus reaches it.
    pub fn http_address(&self) -> Address {
        self.address.with_port(self.http_listen.port())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn described(texts: &[&str], count: usize) -> Vec<String> {
        let texts: Vec<_> = texts.iter().map(ToString::to_string).collect();
        let describe = |it: &Host| format!("{} {} {}", it.address, it.listen, it.http_address());
        hosts(&texts, count).unwrap().iter().map(describe).collect()
    }

    #[test]
    fn only_a_loopback_address_is_listened_on_as_it_is() {
        assert_eq!(described(&[], 300)[299], "127.0.1.44:7450 127.0.1.44:7450 127.0.1.44:9450");
        assert_eq!(described(&["h{}.lan"], 2)[1], "h2.lan:7450 0.0.0.0:7450 h2.lan:9450");
        assert_eq!(
            described(&["2001:db8::1", "a:1", " a:2"], 3),
            [
                "[2001:db8::1]:7450 [::]:7450 [2001:db8::1]:9450",
                "a:1 0.0.0.0:1 a:9450",
                "a:2 0.0.0.0:2 a:9451"
            ]
        );
    }
}
