// SPDX-License-Identifier: BSD-2-Clause
//! Serves `camera.html` on loopback, and takes what it posts.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;

use super::picture::Picture;

/// What the page sees at one moment.
pub struct View {
    /// The labels of all cameras, in order, with commas between.
    pub cameras: String,
    pub picture: Picture,
}

/// A view, or the page's reason for giving up.
pub type Report = Result<View, String>;

/// Returns the page's URL. The page posts no report until the last one has been received.
pub fn serve() -> (String, Receiver<Report>) {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    let (sender, reports) = sync_channel(0);
    thread::spawn(move || {
        for connection in listener.incoming().flatten() {
            // A browser opens spare connections, and leaves them idle.
            let sender = sender.clone();
            thread::spawn(move || answer(&connection, &sender));
        }
    });
    (url, reports)
}

fn answer(mut connection: &TcpStream, reports: &SyncSender<Report>) -> io::Result<()> {
    let (path, body) = read_request(connection)?;
    let report = match path.as_str() {
        "/view" => Some(Ok(parse_view(&body))),
        "/failure" => Some(Err(String::from_utf8_lossy(&body).into_owned())),
        _ => None,
    };
    if let Some(report) = report {
        reports.send(report).ok();
    }
    let page = if path == "/" { include_str!("camera.html") } else { "" };
    let headers = format!("Content-Type: text/html\r\nContent-Length: {}", page.len());
    write!(connection, "HTTP/1.0 200 OK\r\n{headers}\r\n\r\n{page}")
}

/// Returns the path and the body.
fn read_request(connection: &TcpStream) -> io::Result<(String, Vec<u8>)> {
    let mut request = BufReader::new(connection);
    let lines = request.by_ref().lines().map_while(Result::ok);
    let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    let path = head.first().and_then(|line| line.split(' ').nth(1)).unwrap_or_default();
    let length = head.iter().find_map(|line| line.strip_prefix("Content-Length: ")?.parse().ok());
    let mut body = vec![0; length.unwrap_or(0)];
    request.read_exact(&mut body)?;
    Ok((path.to_owned(), body))
}

fn parse_view(body: &[u8]) -> View {
    let mut parts = body.splitn(4, |&byte| byte == b'\n');
    let mut line = || String::from_utf8_lossy(parts.next().unwrap()).into_owned();
    let (cameras, size) = (line(), [line(), line()].map(|side| side.parse().unwrap()));
    View { cameras, picture: Picture { size, rgba: parts.next().unwrap().to_vec() } }
}
