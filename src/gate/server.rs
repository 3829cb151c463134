//! Connections, and the limits on them.

use std::{convert::Infallible, net::TcpListener, pin::pin, sync::Arc, time::Duration};

use hyper::{
    Request,
    body::Incoming,
    header::{self, HeaderValue},
    server::conn::http1,
    service::service_fn,
};
use hyper_util::rt::{TokioIo, TokioTimer};
use s3s::{
    Body, HttpResponse, S3Result,
    auth::{S3Auth, SecretKey},
    config::{S3Config, StaticConfigProvider},
    service::{S3Service, S3ServiceBuilder},
};
use tokio::{
    net::TcpStream,
    sync::{Semaphore, watch},
};

use crate::{Gate, screen, upload};

/// Any further ones wait until one of these closes.
const MOST_CONNECTIONS: usize = 512;
/// Also how long an idle connection is kept.
const TIME_FOR_HEADERS: Duration = Duration::from_secs(30);
const TIME_TO_HANG_UP: Duration = Duration::from_secs(5);
const TIME_TO_FINISH: Duration = Duration::from_secs(20);
/// Of a list of parts, or of objects to delete.
const XML_BYTES: usize = 4 << 20;

#[async_trait::async_trait]
impl S3Auth for Gate {
    async fn get_secret_key(&self, access_key_id: &str) -> S3Result<SecretKey> {
        Ok(self.remit.secret(access_key_id).await?.into())
    }
}

fn s3(gate: Gate) -> S3Service {
    let mut config = S3Config::default();
    config.xml_max_body_size = XML_BYTES;
    let mut service = S3ServiceBuilder::new(gate.clone());
    service.set_auth(gate);
    service.set_access(screen::Screen);
    service.set_config(Arc::new(StaticConfigProvider::new(Arc::new(config))));
    service.build()
}

pub async fn serve(
    gate: Gate,
    listener: TcpListener,
    stop: impl Future<Output = ()>,
) -> std::io::Result<()> {
    listener.set_nonblocking(true)?;
    let listener = tokio::net::TcpListener::from_std(listener)?;
    let s3 = s3(gate);
    let room = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    // Each connection holds a receiver until its last request is answered.
    let stopping = watch::Sender::new(());
    let mut stop = pin!(stop);
    loop {
        let next = async {
            (
                Arc::clone(&room).acquire_owned().await,
                accept(&listener).await,
            )
        };
        let (place, socket) = tokio::select! {
            next = next => next,
            () = &mut stop => break,
        };
        let serving = converse(s3.clone(), socket, stopping.subscribe());
        tokio::spawn(async move {
            serving.await;
            drop(place);
        });
    }
    drop(listener);
    stopping.send_replace(());
    if tokio::time::timeout(TIME_TO_FINISH, stopping.closed())
        .await
        .is_err()
    {
        tracing::warn!("stopping with requests under way");
    }
    Ok(())
}

async fn converse(s3: S3Service, mut socket: TcpStream, mut stopping: watch::Receiver<()>) {
    let mut connection = Box::pin(
        http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(TIME_FOR_HEADERS)
            .serve_connection(
                TokioIo::new(&mut socket),
                service_fn(move |request| answer(s3.clone(), request)),
            ),
    );
    let outcome = tokio::select! {
        outcome = &mut connection => outcome,
        _ = stopping.changed() => {
            connection.as_mut().graceful_shutdown();
            (&mut connection).await
        }
    };
    drop((connection, stopping));
    if let Err(error) = outcome {
        return tracing::debug!(%error, "a connection broke");
    }
    // Closing with bytes unread would reset the connection, and a client that is still sending
    // would never see why it was refused.
    let mut nowhere = tokio::io::sink();
    tokio::time::timeout(TIME_TO_HANG_UP, tokio::io::copy(&mut socket, &mut nowhere))
        .await
        .ok();
}

async fn accept(listener: &tokio::net::TcpListener) -> TcpStream {
    loop {
        match listener.accept().await.and_then(|(socket, _)| tune(socket)) {
            Ok(socket) => return socket,
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
}

fn tune(socket: TcpStream) -> std::io::Result<TcpStream> {
    socket.set_nodelay(true)?;
    // Frees the place of a client that has taken nothing of its download for ten minutes.
    #[cfg(target_os = "linux")]
    rustix::net::sockopt::set_tcp_user_timeout(&socket, 10 * 60 * 1000)?;
    Ok(socket)
}

async fn answer(s3: S3Service, request: Request<Incoming>) -> Result<HttpResponse, Infallible> {
    let (request, progress) = upload::watch(request.map(Body::from));
    let outcome = match screen::before_signature(&request) {
        Ok(()) => s3.call(request).await.ok(),
        Err(refusal) => refusal.to_http_response().ok(),
    };
    let mut response = outcome.unwrap_or_else(|| {
        let mut failure = HttpResponse::default();
        *failure.status_mut() = hyper::StatusCode::INTERNAL_SERVER_ERROR;
        failure
    });
    // A client that waited for "100 Continue" never sends this body, and its next request would be
    // taken for it.
    if !progress.has_ended() {
        response
            .headers_mut()
            .insert(header::CONNECTION, HeaderValue::from_static("close"));
    }
    // A browser that follows a link runs nothing in an object, and no cache outlives a revocation.
    for (name, value) in [
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CONTENT_SECURITY_POLICY, "default-src 'none'"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response
            .headers_mut()
            .insert(name, HeaderValue::from_static(value));
    }
    Ok(response)
}
