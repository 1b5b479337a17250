//! The HTTP server of the workbench. It listens only on the loopback address, and refuses every request that lacks its
//! token, so that neither another user of the computer nor a page of another site can use it.

use super::page::page;
use super::question::Envelope;
use super::workers::{Outcome, Workers};
use crate::input::InputError;
use oxhttp::model::header::{CONNECTION, HOST, ORIGIN};
use oxhttp::model::{Body, HeaderValue, Method, Request, Response, StatusCode};
use oxhttp::{ListeningServer, Server};
use serde_json::json;
use std::io::{self, Read};
use std::net::{Ipv4Addr, TcpListener};
use std::time::Duration;

/// The largest body of a request. That is room for the largest lock, even if JSON doubles its length.
const MOST_BODY_BYTES: u64 = 3 << 20;
/// The rest of a refused body is read up to this size, since a client that is still sending may miss the refusal.
const MOST_DISCARDED_BYTES: u64 = 64 << 20;
const MOST_CONNECTIONS: usize = 256;
/// A connection is closed if it is silent for this long.
const SILENCE: Duration = Duration::from_secs(10);

pub struct Workbench {
    /// The address of the page, with the token.
    pub url: String,
    server: ListeningServer,
}

impl Workbench {
    /// Starts to serve on `port`, or on a port that the system picks if that is 0.
    pub fn start(workers: Workers, port: u16) -> Result<Workbench, InputError> {
        let failure = |cause: io::Error| InputError::new(format!("cannot listen on port {port}: {cause}"));
        // The HTTP crate does not say which port it was given, so a free one is found first.
        let address = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).and_then(|it| it.local_addr()).map_err(failure)?;
        let site = Site { query: format!("token={}", random_word()?), nonce: random_word()?, workers };
        let url = format!("http://{address}/?{}", site.query);
        let server = Server::new(move |request| site.serve(request)).bind(address);
        let server = server.with_global_timeout(SILENCE).with_max_concurrent_connections(MOST_CONNECTIONS);
        Ok(Workbench { url, server: server.spawn().map_err(failure)? })
    }

    /// Serves until the process is stopped.
    pub fn wait(self) -> Result<(), InputError> {
        self.server.join().map_err(|cause| InputError::new(format!("the server stopped: {cause}")))
    }
}

/// Returns 128 random bits from the system, in hexadecimal.
fn random_word() -> Result<String, InputError> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|cause| InputError::new(format!("cannot make a random token: {cause}")))?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}

struct Site {
    /// The query that every request must have.
    query: String,
    /// The browser runs only the script that is marked with this word.
    nonce: String,
    workers: Workers,
}

/// The content type and the body of a response.
type Content = (&'static str, Vec<u8>);
type Refusal = (StatusCode, String);

impl Site {
    fn serve(&self, request: &mut Request<Body>) -> Response<Body> {
        let (status, (content_type, body)) = match self.check_access(request).and_then(|()| self.route(request)) {
            Ok(content) => (StatusCode::OK, content),
            Err((status, reason)) => (status, ("text/plain; charset=utf-8", format!("{reason}\n").into_bytes())),
        };
        let mut rest = std::mem::replace(request.body_mut(), Body::empty());
        if rest.len().is_none_or(|length| length <= MOST_DISCARDED_BYTES) {
            _ = io::copy(&mut rest.by_ref().take(MOST_DISCARDED_BYTES), &mut io::sink());
        }
        // Each connection serves one request, so the unread part of a body is never taken for another.
        request.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));

        let policy = format!(
            "default-src 'none'; script-src 'nonce-{}'; style-src 'unsafe-inline'; img-src data:; connect-src 'self'; \
             base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
            self.nonce
        );
        let headers = [
            ("content-type", content_type),
            ("content-security-policy", &policy),
            ("x-content-type-options", "nosniff"),
            ("referrer-policy", "same-origin"),
            ("cache-control", "no-store"),
            ("connection", "close"),
        ];
        let response =
            headers.into_iter().fold(Response::builder().status(status), |it, (name, value)| it.header(name, value));
        response.body(Body::from(body)).expect("the headers are valid")
    }

    fn check_access(&self, request: &Request<Body>) -> Result<(), Refusal> {
        let host = request.headers().get(HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
        let is_own_origin = |origin: &HeaderValue| origin.as_bytes() == format!("http://{host}").as_bytes();
        let reason = if !is_loopback(host) {
            "the workbench answers only under a loopback address"
        } else if !request.headers().get_all(ORIGIN).iter().all(is_own_origin) {
            "the workbench answers only its own page"
        } else if !are_equal(request.uri().query().unwrap_or_default(), &self.query) {
            "the token is missing or wrong: open the whole address that `rmrsim serve` printed"
        } else {
            return Ok(());
        };
        Err((StatusCode::FORBIDDEN, reason.to_owned()))
    }

    fn route(&self, request: &mut Request<Body>) -> Result<Content, Refusal> {
        match (request.method(), request.uri().path()) {
            (&Method::GET | &Method::HEAD, "/") => match page(&self.nonce, self.workers.has_lock()) {
                Ok(page) => Ok(("text/html; charset=utf-8", page.into_bytes())),
                Err(error) => Err((StatusCode::INTERNAL_SERVER_ERROR, error.to_string())),
            },
            (&Method::POST, _) if request.body().len() > Some(MOST_BODY_BYTES) => Err(too_large()),
            (&Method::POST, "/ask") => Ok(("application/json", self.ask(request.body_mut())?)),
            _ => Err((StatusCode::NOT_FOUND, "there is no such page".to_owned())),
        }
    }

    fn ask(&self, body: &mut Body) -> Result<Vec<u8>, Refusal> {
        let malformed =
            |cause: &dyn std::fmt::Display| (StatusCode::BAD_REQUEST, format!("the request is malformed: {cause}"));
        let mut request = Vec::new();
        if body.take(MOST_BODY_BYTES + 1).read_to_end(&mut request).map_err(|cause| malformed(&cause))? as u64
            > MOST_BODY_BYTES
        {
            return Err(too_large());
        }
        let envelope: Envelope = serde_json::from_slice(&request).map_err(|cause| malformed(&cause))?;
        // In JSON, a line end can only be white space.
        request.retain(|&byte| byte != b'\n');
        Ok(match self.workers.ask(envelope, &request) {
            Outcome::Answered(answer) => answer,
            Outcome::Cancelled => json!({ "cancelled": true }).to_string().into_bytes(),
            Outcome::Failed(reason) => json!({ "error": { "message": reason } }).to_string().into_bytes(),
        })
    }
}

fn too_large() -> Refusal {
    (StatusCode::PAYLOAD_TOO_LARGE, format!("a request may have at most {} MiB", MOST_BODY_BYTES >> 20))
}

/// Whether a `Host` header names this computer. Any port is accepted, since a tunnel may change it.
fn is_loopback(host: &str) -> bool {
    let is_port =
        |rest: &str| rest.is_empty() || rest.strip_prefix(':').is_some_and(|port| port.parse::<u16>().is_ok());
    ["127.0.0.1", "localhost", "[::1]"].iter().any(|name| host.strip_prefix(name).is_some_and(is_port))
}

/// Compares two texts in a time that does not depend on where they differ.
fn are_equal(one: &str, other: &str) -> bool {
    one.len() == other.len() && one.bytes().zip(other.bytes()).fold(0, |difference, (a, b)| difference | (a ^ b)) == 0
}
