//! Tokens, TLS, health, reflection and the live page's login.

use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;

use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;

use super::*;

fn list_services(address: &str) -> Result<String, tonic::Status> {
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let mut client =
            ServerReflectionClient::new(mock::remote(address).transport().await.unwrap());
        let request = ServerReflectionRequest {
            host: String::new(),
            message_request: Some(MessageRequest::ListServices(String::new())),
        };
        Ok(format!(
            "{:?}",
            client
                .server_reflection_info(tokio_stream::iter([request]))
                .await?
                .into_inner()
                .message()
                .await?
        ))
    })
}

#[test]
fn loopback_is_open_and_has_health_and_reflection() {
    let sandbox = Sandbox::new();
    let _coordinator = sandbox.coordinator("");
    assert_eq!(sandbox.ok("health --coordinator-file address"), "serving\n");
    assert!(list_services(&sandbox.address()).unwrap().contains("dpolar.v1.Coordinator"));
    assert!(!sandbox.path("store/token").exists());
    assert!(sandbox.ok("coordinator --help").contains("[default: 127.0.0.1:"));
}

#[test]
fn a_given_token_guards_every_call_but_health_and_is_never_logged() {
    let sandbox = Sandbox::with_sweep(SWEEP);
    let coordinator = sandbox.coordinator("DPOLAR_TOKEN=open-sesame");
    let at = format!("--coordinator {}", sandbox.address());
    for command in ["status", "workers", "submit s.toml", "pause s", "replay s", "worker"] {
        sandbox.fails(&format!("{command} {at}"), 1, "a token is needed");
        sandbox.fails(&format!("DPOLAR_TOKEN=open-sesam {command} {at}"), 1, "the token is wrong");
    }
    assert_eq!(list_services(&sandbox.address()).unwrap_err().code(), tonic::Code::Unauthenticated);
    sandbox.ok(&format!("health {at}"));

    sandbox.write("token", "open-sesame\r\n");
    let worker = sandbox.start(&format!("worker {at} --token-file token"));
    sandbox.ok(&format!("DPOLAR_TOKEN=open-sesame submit s.toml {at} --wait --max-frames 100"));
    let help = sandbox.ok("DPOLAR_TOKEN=open-sesame worker --help");
    assert!(!(coordinator.log() + &worker.log() + &help).contains("sesam"));
}

#[test]
fn beyond_loopback_a_private_token_is_made_and_kept() {
    let sandbox = Sandbox::new();
    let start = || sandbox.coordinator("--listen 0.0.0.0:0 --advertise 127.0.0.1");
    let coordinator = start();
    let token = sandbox.read("store/token");
    assert_eq!(sandbox.path("store/token").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert!(token.trim().len() == 64 && !coordinator.log().contains(token.trim()));
    sandbox.fails("status --coordinator-file address", 1, "a token is needed");
    sandbox.ok("status --store store");
    drop(coordinator);
    let _coordinator = start();
    sandbox.ok(&format!("DPOLAR_TOKEN={token} status --coordinator-file address"));
}

#[test]
fn tls_carries_a_sweep_and_refuses_a_stranger() {
    let sandbox = Sandbox::with_sweep(SWEEP);
    for name in ["ours", "other"] {
        let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        sandbox.write(&format!("{name}.pem"), made.cert.pem());
        sandbox.write(&format!("{name}.key"), made.signing_key.serialize_pem());
    }
    let _coordinator = sandbox.coordinator("--tls-cert ours.pem --tls-key ours.key");
    sandbox.fails("status --coordinator-file address", 2, "TLS needs --tls-ca");
    sandbox.fails(
        "worker --coordinator-file address --tls-ca other.pem",
        2,
        "invalid peer certificate",
    );
    assert!(
        !sandbox
            .output(&format!("status --coordinator {}", sandbox.address().replace("https", "http")))
            .status
            .success()
    );
    let _worker = sandbox.start("worker --coordinator-file address --tls-ca ours.pem");
    assert_eq!(
        total_frames(
            &sandbox.json("submit s.toml --store store --tls-ca ours.pem --wait --max-frames 100")
        ),
        900
    );
}

pub fn page_address(coordinator: &Process) -> String {
    coordinator
        .log()
        .split("live page is at http://")
        .nth(1)
        .unwrap()
        .split('/')
        .next()
        .unwrap()
        .to_owned()
}

pub fn request(address: &str, line: &str, header: &str) -> String {
    let mut stream = std::net::TcpStream::connect(address).unwrap();
    write!(stream, "{line} HTTP/1.0\r\n{header}\r\n\r\n").unwrap();
    let mut response = Vec::new();
    stream.read_to_end(&mut response).unwrap();
    String::from_utf8_lossy(&response).into_owned()
}

#[test]
fn the_live_page_is_read_only_and_follows_the_token_rule() {
    let sandbox = Sandbox::with_sweep(SWEEP);
    sandbox.ok("run s.toml --store store --max-frames 100 --label <script>alert(1)</script>");
    let coordinator = sandbox.coordinator("--http 127.0.0.1:0");
    let address = page_address(&coordinator);
    let page = request(&address, "GET /", "Host: localhost");
    assert!(
        page.contains("<svg")
            && page.contains("&lt;script&gt;alert")
            && !page.contains("<script>alert")
    );
    assert!(request(&address, "POST /", "Host: localhost").contains(" 405 "));
    assert!(request(&address, "GET /", "Host: elsewhere.example").contains(" 403 "));
    drop(coordinator);

    for options in ["--http 0.0.0.0:0", "--http 127.0.0.1:0 --token-file store/token"] {
        let coordinator = sandbox.coordinator(options);
        let (address, token) = (
            page_address(&coordinator).replace("0.0.0.0", "127.0.0.1"),
            sandbox.read("store/token").trim().to_owned(),
        );
        for (line, header) in [
            ("GET /", "Host: localhost"),
            ("GET /?token=guess", "Host: localhost"),
            ("GET /", "Cookie: dpolar_token=00"),
        ] {
            let refusal = request(&address, line, header);
            assert!(refusal.contains(" 401 ") && !refusal.contains("<svg"));
        }
        assert!(
            request(&address, "GET /", &format!("Authorization: Bearer {token}")).contains("<svg")
        );
    }
}

#[test]
#[ignore = "needs Chromium"]
fn the_live_page_works_in_a_browser() {
    let sandbox = Sandbox::with_sweep(ENDLESS);
    let coordinator = sandbox.coordinator("DPOLAR_TOKEN=secret --http 127.0.0.1:0");
    let worker = sandbox
        .start("DPOLAR_TOKEN=secret worker --coordinator-file address --threads 1 --name busy-bee");
    sandbox.ok("DPOLAR_TOKEN=secret submit s.toml --store store --label <img/src/onerror=document.title=1>");
    worker.wait_for_log("connected");
    wait_for("progress", || {
        (total_frames(&sandbox.json("DPOLAR_TOKEN=secret status --store store")) > 0).then_some(())
    });
    let browse = |query: &str| {
        let flags = [
            "--headless",
            "--no-sandbox",
            "--disable-gpu",
            "--disable-background-networking",
            "--virtual-time-budget=5000",
            "--dump-dom",
        ];
        let loopback_only = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1";
        let url = format!("http://{}/{query}", page_address(&coordinator));
        let output = sandbox
            .program("chromium")
            .env("HOME", sandbox.path(""))
            .args(flags)
            .args([loopback_only, &url])
            .output()
            .unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    assert!(browse("").contains("needs its token"));
    let page = browse("?token=secret");
    for expected in
        ["<title>dpolar</title>", "<svg", "<progress", "busy-bee", "&lt;img/src", "Updated at"]
    {
        assert!(page.contains(expected), "{expected} is not in {page}");
    }
}
