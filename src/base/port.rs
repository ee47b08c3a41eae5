//! A free TCP port for another program to listen on.

use super::os;
use socket2::{Domain, Socket, Type};
use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener, UdpSocket};
use std::time::Duration;
use tokio::net::{TcpSocket, TcpStream};

/// While it lives, no other run gets the port, so none can connect to the wrong SUMO.
pub(crate) struct Reservation {
    pub address: SocketAddr,
    _socket: Socket,
}

impl Reservation {
    pub fn new() -> io::Result<Self> {
        if os::SHARES_BOUND_PORTS { Self::by_binding() } else { Self::by_udp_twin() }
    }

    /// SUMO gives no sign that it listens, and the first connection is the only one that it takes.
    pub async fn connect_once_listening(&self) -> io::Result<TcpStream> {
        loop {
            match self.connect_from((Ipv4Addr::LOCALHOST, 0).into()).await {
                Err(error) if error.kind() == io::ErrorKind::ConnectionRefused => {
                    tokio::time::sleep(Duration::from_millis(5)).await;
                }
                result => return result,
            }
        }
    }

    async fn connect_from(&self, source: SocketAddr) -> io::Result<TcpStream> {
        let socket = TcpSocket::new_v4()?;
        socket.bind(source)?;
        // A port that is left free may be given to this socket, which would then answer itself.
        if socket.local_addr()? == self.address {
            return Err(io::ErrorKind::ConnectionRefused.into());
        }
        socket.connect(self.address).await
    }

    /// While the socket stays bound, the system gives its port to nobody who asks for any free one.
    /// As it does not listen, SUMO can still bind the port by number.
    fn by_binding() -> io::Result<Self> {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None)?;
        socket.set_reuse_address(true)?;
        socket.bind(&SocketAddr::from((Ipv4Addr::LOCALHOST, 0)).into())?;
        let address = socket.local_addr()?.as_socket().ok_or(io::ErrorKind::AddrNotAvailable)?;
        Ok(Self { address, _socket: socket })
    }

    /// Leaves the TCP port free, and holds the UDP port of the same number, which only one run can.
    fn by_udp_twin() -> io::Result<Self> {
        // Windows sets UDP ports aside in blocks of some hundreds.
        const ATTEMPTS: usize = 2000;
        let attempt = || Self::twin_of(TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?);
        (1..ATTEMPTS).find_map(|_| attempt().ok()).map_or_else(attempt, Ok)
    }

    fn twin_of(address: SocketAddr) -> io::Result<Self> {
        Ok(Self { address, _socket: UdpSocket::bind(address)?.into() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_udp_twin_keeps_other_runs_off_a_port_on_which_a_program_can_still_listen() {
        let reservation = Reservation::by_udp_twin().unwrap();
        let _listener = TcpListener::bind(reservation.address).unwrap();
        let second = Reservation::twin_of(reservation.address);
        assert_eq!(second.err().map(|error| error.kind()), Some(io::ErrorKind::AddrInUse));
    }

    #[tokio::test]
    async fn a_socket_that_is_given_the_free_port_does_not_pass_for_the_program() {
        let reservation = Reservation::by_udp_twin().unwrap();
        let error = reservation.connect_from(reservation.address).await.unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::ConnectionRefused);
        let listener = TcpListener::bind(reservation.address).unwrap();
        let stream = reservation.connect_once_listening().await.unwrap();
        assert_eq!(listener.accept().unwrap().1, stream.local_addr().unwrap());
    }
}
