//! Connections that are dropped when they fall silent. HTTP/2's own pings start only after its
//! handshake, so a peer that never speaks would hold a descriptor for ever.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::SemaphorePermit;
use tokio::time::{Instant, Sleep};
use tokio_stream::wrappers::ReceiverStream;
use tonic::transport::server::{Connected, TcpConnectInfo};

use crate::{PING_INTERVAL, PING_TIMEOUT, open_files};

/// Each sound peer answers a ping sooner.
const LONGEST_SILENCE: Duration = PING_INTERVAL.saturating_add(PING_TIMEOUT);
const ACCEPT_RETRY: Duration = Duration::from_millis(100);
/// The process has as many open files as it may.
const EMFILE: i32 = 24;

/// A stream whose reads fail once its peer has been silent too long.
pub struct Watched {
    stream: TcpStream,
    deadline: Pin<Box<Sleep>>,
    _room: SemaphorePermit<'static>,
}

impl Watched {
    /// Waits for a connection, also through a lack of descriptors.
    pub async fn accept(listener: &TcpListener) -> (Self, std::net::SocketAddr) {
        let room = open_files::room_for_connection().await;
        loop {
            match listener.accept().await {
                Ok((stream, peer)) => {
                    let _ = stream.set_nodelay(true);
                    let deadline = Box::pin(tokio::time::sleep(PING_INTERVAL));
                    return (Self { stream, deadline, _room: room }, peer);
                }
                Err(error) if error.raw_os_error() == Some(EMFILE) => open_files::warn_of_limit(),
                Err(_) => {}
            }
            tokio::time::sleep(ACCEPT_RETRY).await;
        }
    }
}

pub(crate) fn incoming(listener: TcpListener) -> ReceiverStream<io::Result<Watched>> {
    let (sender, receiver) = tokio::sync::mpsc::channel(1);
    tokio::spawn(async move {
        loop {
            tokio::select! {
                (stream, _) = Watched::accept(&listener) => drop(sender.send(Ok(stream)).await),
                () = sender.closed() => return,
            }
        }
    });
    receiver.into()
}

impl AsyncRead for Watched {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        let read = Pin::new(&mut self.stream).poll_read(context, buffer);
        if read.is_pending() {
            return self
                .deadline
                .as_mut()
                .poll(context)
                .map(|()| Err(io::ErrorKind::TimedOut.into()));
        }
        self.deadline.as_mut().reset(Instant::now() + LONGEST_SILENCE);
        read
    }
}

impl AsyncWrite for Watched {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write(context, bytes);
        // A peer that takes a long answer is alive, though its pings queue behind that answer.
        if matches!(written, Poll::Ready(Ok(1024..))) {
            self.deadline.as_mut().reset(Instant::now() + LONGEST_SILENCE);
        }
        written
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}

impl Connected for Watched {
    type ConnectInfo = TcpConnectInfo;

    fn connect_info(&self) -> TcpConnectInfo {
        self.stream.connect_info()
    }
}
