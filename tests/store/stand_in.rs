//! A stand-in for a vantage6 server, on loopback. It takes the token `NAME/ORGANIZATION` to be that
//! user's.

use std::sync::{Arc, Mutex};

use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    net::{TcpListener, TcpStream},
    sync::Notify,
    task::JoinHandle,
};

use crate::support::*;

#[derive(Clone, Default)]
pub enum Manner {
    #[default]
    Honest,
    /// A status with any further header lines, and a body.
    Fixed(String, String),
    /// Answers honestly once it is released.
    Held(Arc<Notify>),
}

#[derive(Default)]
struct State {
    manner: Manner,
    requests: Vec<String>,
}

pub struct StandIn {
    pub url: String,
    state: Arc<Mutex<State>>,
    listening: JoinHandle<()>,
}

impl StandIn {
    pub async fn new() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}/api", listener.local_addr().unwrap());
        let state = Arc::<Mutex<State>>::default();
        let shared = Arc::clone(&state);
        let listening = tokio::spawn(async move {
            while let Ok((connection, _)) = listener.accept().await {
                tokio::spawn(answer(connection, Arc::clone(&shared)));
            }
        });
        Self {
            url,
            state,
            listening,
        }
    }

    pub fn behave(&self, manner: Manner) {
        self.state.lock().unwrap().manner = manner;
    }

    /// The first line of each request so far.
    pub fn requests(&self) -> Vec<String> {
        self.state.lock().unwrap().requests.clone()
    }

    pub async fn stop(&mut self) {
        self.listening.abort();
        assert!((&mut self.listening).await.is_err());
    }
}

async fn answer(connection: TcpStream, state: Arc<Mutex<State>>) -> std::io::Result<()> {
    let mut lines = BufReader::new(connection).lines();
    let mut head = Vec::new();
    while let Some(line) = lines.next_line().await?.filter(|line| !line.is_empty()) {
        head.push(line);
    }
    let manner = {
        let mut state = state.lock().unwrap();
        state.requests.push(head[0].clone());
        state.manner.clone()
    };
    if let Manner::Held(release) = &manner {
        release.notified().await;
    }
    let token = head
        .iter()
        .find_map(|line| line.strip_prefix("authorization: Bearer ")?.split_once('/'));
    let (status, body) = match (manner, token) {
        (Manner::Fixed(status, body), _) => (status, body),
        (_, Some((name, organization))) => {
            let user =
                json!({"username": name, "organization_id": organization.parse::<i64>().unwrap()});
            ("200 OK".into(), user.to_string())
        }
        _ => ("401 Unauthorized".into(), "{}".into()),
    };
    let reply = format!(
        "HTTP/1.1 {status}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{body}",
        body.len()
    );
    lines.into_inner().write_all(reply.as_bytes()).await
}
