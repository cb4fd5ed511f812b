//! Opening a port.

use std::net::SocketAddr;

use tokio::net::{TcpListener, TcpSocket};

use crate::{Result, ServerError};

/// Room for all agents of a restarted group to come back at once.
const LISTEN_BACKLOG: u32 = 4_096;

pub(crate) fn listen(address: SocketAddr) -> Result<(TcpListener, SocketAddr)> {
    let bind = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        // Lets a restarted server have its port back at once.
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        let listener = socket.listen(LISTEN_BACKLOG)?;
        let bound = listener.local_addr()?;
        Ok((listener, bound))
    };
    bind().map_err(|cause| ServerError::Listen { address, cause })
}
