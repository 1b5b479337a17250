//! Tests the server of the workbench through HTTP. `tests/browser/workbench.test.js` tests its page.

use crate::support::Sandbox;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};

/// A server that a test has started, and that is stopped when this is dropped.
struct Server {
    process: Child,
    address: String,
    query: String,
}

impl Server {
    fn start(sandbox: &Sandbox, arguments: &[&str]) -> Server {
        let mut command = sandbox.command();
        let mut process = command
            .args(["serve", "--no-open"])
            .args(arguments)
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let url = BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let (address, query) = url.strip_prefix("http://").unwrap().split_once("/?").unwrap();
        assert!(address.starts_with("127.0.0.1:"));
        Server { address: address.to_owned(), query: query.to_owned(), process }
    }

    /// Sends a request whose first lines are `head`, and returns the status and the body of the response.
    fn send(&self, head: &str, body: &[u8]) -> (u16, String) {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.write_all(&[format!("{head}\r\n\r\n").as_bytes(), body].concat()).unwrap();
        let mut response = String::new();
        stream.read_to_string(&mut response).unwrap();
        (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.to_owned())
    }

    fn post(&self, length: usize, body: &[u8]) -> (u16, String) {
        self.send(
            &format!("POST /ask?{} HTTP/1.1\r\nHost: {}\r\nContent-Length: {length}", self.query, self.address),
            body,
        )
    }

    fn ask(&self, question: &str, text: &str, further: Value) -> Value {
        let mut request = json!({
            "question": question, "page": 1, "revision": 1, "file_name": "t.lock", "text": text, "n": 2, "machines": ["cc"],
        });
        request.as_object_mut().unwrap().extend(further.as_object().unwrap().clone());
        let body = format!("{request:#}");
        serde_json::from_str(&self.post(body.len(), body.as_bytes()).1).unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

fn builtin(name: &str) -> String {
    crate::support::rmrsim(&format!("show {name}")).stdout
}

#[test]
fn a_request_needs_the_token_a_loopback_host_and_no_other_origin() {
    let server = Server::start(&Sandbox::new(), &[]);
    let Server { address, query, .. } = &server;
    let status = |target: &str, headers: &str| server.send(&format!("GET {target} HTTP/1.1\r\n{headers}"), b"").0;
    let (page, own_host) = (format!("/?{query}"), format!("Host: {address}"));

    assert_eq!([&own_host, "Host: localhost:8000"].map(|host| status(&page, host)), [200, 200]);
    assert_eq!(["/", "/?token=", &page[..page.len() - 1], "/ask"].map(|target| status(target, &own_host)), [403; 4]);
    for headers in
        ["Host: example.org", "Host: localhost.example.org", &format!("{own_host}\r\nOrigin: http://example.org")]
    {
        assert_eq!(status(&page, headers), 403, "{headers}");
    }
    assert_eq!(status(&format!("/Cargo.toml?{query}"), &own_host), 404);
    assert_ne!(*query, Server::start(&Sandbox::new(), &[]).query);
}

#[test]
fn an_oversized_or_malformed_request_is_refused_and_the_server_goes_on() {
    let server = Server::start(&Sandbox::new(), &[]);
    assert_eq!(server.post(4 << 20, &vec![b' '; 4 << 20]).0, 413);
    assert_eq!(server.post(1 << 60, b"").0, 413);
    assert_eq!(server.post(2, b"{]").0, 400);
    for further in [json!({ "n": 33 }), json!({ "n": "two" }), json!({ "machines": [] }), json!({ "crashes": "5000" })]
    {
        assert!(server.ask("verify", &builtin("tas"), further)["error"]["message"].is_string());
    }
    assert_eq!(server.ask("verify", &builtin("tas"), json!({}))["rows"][0]["answer"], "holds");
}

#[test]
fn a_lock_from_the_page_can_use_only_built_in_parts_and_those_of_the_named_lock() {
    let sandbox = Sandbox::new();
    let using = |part: &str| format!("lock t\nuses {part} as Part\nentry {{ }}\nexit {{ }}");
    sandbox.write("own.lock", "part own").write("other.lock", "part other").write("main.lock", using("\"own.lock\""));
    sandbox.write("machine.toml", "model = \"dsm\"");
    let (with_lock, without) = (Server::start(&sandbox, &["main.lock"]), Server::start(&sandbox, &[]));
    let error = |server: &Server, part: &str| server.ask("check", &using(part), json!({}))["error"]["message"].clone();

    assert_eq!([error(&with_lock, "\"own.lock\""), error(&without, "two-sided")], [Value::Null, Value::Null]);
    let absolute = sandbox.path("other.lock").display().to_string();
    for (server, part) in
        [(&with_lock, "other.lock"), (&with_lock, "missing.lock"), (&with_lock, &absolute), (&without, "own.lock")]
    {
        assert_eq!(error(server, &format!("\"{part}\"")), format!("the workbench may not read `{part}`"));
    }
    let on_file = with_lock.ask("verify", &builtin("tas"), json!({ "machines": ["machine.toml"] }));
    assert_eq!(on_file["error"]["message"], "`machine.toml` is not a built-in machine");
}

#[test]
fn a_newer_revision_cancels_a_search_of_the_same_page_only() {
    let (server, text) = (Server::start(&Sandbox::new(), &[]), builtin("mqfs"));
    std::thread::scope(|scope| {
        let search = scope.spawn(|| server.ask("verify", &text, json!({ "n": 9 })));
        assert!(server.ask("check", &text, json!({ "page": 2, "revision": 7 }))["colours"].is_array());
        assert!(server.ask("check", &text, json!({}))["colours"].is_array() && !search.is_finished());
        server.ask("check", &text, json!({ "revision": 2 }));
        assert_eq!(search.join().unwrap(), json!({ "cancelled": true }));
    });
    assert_eq!(server.ask("check", &text, json!({ "revision": 1 })), json!({ "cancelled": true }));
}

#[test]
fn the_answers_are_those_of_verify_and_their_witnesses_replay() {
    let (sandbox, text) = (Sandbox::new(), builtin("mqfs"));
    let answer =
        Server::start(&sandbox, &[]).ask("verify", &text, json!({ "n": 3, "machines": ["dsm", "cc"], "stalls": true }));
    let costs = Vec::from_iter(answer["rows"].as_array().unwrap().iter().filter(|row| row["is_claimed"].is_null()));
    assert_eq!(
        Vec::from_iter(costs.iter().map(|row| &row["answer"])),
        ["exactly 5", "exactly 8", "exactly 4", "exactly 5"]
    );

    let lines = costs[1]["by_line"]["lines"].as_array().unwrap();
    assert_eq!(lines.iter().map(|line| line["rmrs"].as_u64().unwrap()).sum::<u64>(), 8);
    assert!(lines.iter().all(|line| line["own_line"].is_null() == line["label"].as_str().unwrap().starts_with("gqme")));
    for row in costs {
        sandbox.write("w.json", row["history"]["witness"].as_str().unwrap()).run("replay w.json").exits(0);
    }
}

#[test]
fn a_port_that_is_taken_and_a_missing_file_are_errors() {
    let sandbox = Sandbox::new();
    let server = Server::start(&sandbox, &[]);
    let (_, port) = server.address.split_once(':').unwrap();
    sandbox.run(&format!("serve --no-open --port {port}")).exits(2).warns("cannot listen on port");
    sandbox.run("serve --no-open missing.lock").exits(2).warns("there is no file missing.lock");
}
