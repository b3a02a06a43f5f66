//! The live page as a browser sees it: behind a proxy, and beside another coordinator's.

use std::collections::{BTreeMap, BTreeSet};

use access::{page_address, request};

use super::*;

/// The path that a browser asks for, when the page at `base` links to `address`.
fn resolve(base: &str, address: &str) -> String {
    let folder = if address.starts_with('/') { "" } else { &base[..=base.rfind('/').unwrap()] };
    let (joined, mut kept) = (format!("{folder}{address}"), Vec::new());
    for part in joined.split('/').skip(1) {
        match part {
            "." => {}
            ".." => drop(kept.pop()),
            part => kept.push(part),
        }
    }
    format!("/{}", kept.join("/"))
}

/// The paths of a page's links and scripts.
pub fn addresses_in(path: &str, page: &str) -> Vec<String> {
    let starts = ["<a href=\"", "<script src=\""].map(|tag| page.split(tag).skip(1));
    starts
        .into_iter()
        .flatten()
        .map(|rest| resolve(path, rest.split('"').next().unwrap()))
        .collect()
}

fn header<'a>(response: &'a str, name: &str) -> &'a str {
    response.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": ")).unwrap()
}

fn cookie(response: &str) -> &str {
    header(response, "set-cookie").split(';').next().unwrap()
}

#[test]
fn every_link_works_through_a_proxy_that_adds_a_path() {
    const PREFIX: &str = "/node/n7/7421";
    let sandbox = Sandbox::with_sweep(ENDLESS);
    sandbox.ok("run s.toml --store store --max-frames 2000");
    let coordinator = sandbox.coordinator("DPOLAR_TOKEN=secret --http 127.0.0.1:0");
    let get = |path: &str, cookie: &str| {
        let own = path.strip_prefix(PREFIX).unwrap_or_else(|| panic!("{path} left the proxy"));
        let headers = format!("Host: portal.example\r\nCookie: {cookie}");
        request(&page_address(&coordinator), &format!("GET {own}"), &headers)
    };

    let mut login = String::new();
    for page in ["/", "/workers", "/sweep/s", "/sweep/s/fer"].map(|page| format!("{PREFIX}{page}"))
    {
        let form = get(&page, "");
        assert_eq!(addresses_in(&page, &form), [format!("{PREFIX}/"), format!("{PREFIX}/live.js")]);
        login = get(&format!("{page}?token=secret"), "");
        assert_eq!(resolve(&page, header(&login, "location")), page);
    }
    // A portal may add a query of its own.
    let (mut waiting, mut seen) = (vec![format!("{PREFIX}/?theme=dark")], BTreeSet::new());
    while let Some(path) = waiting.pop() {
        let page = get(&path, cookie(&login));
        assert!(page.starts_with("HTTP/1.0 200"), "{path}: {page}");
        waiting.extend(addresses_in(&path, &page).into_iter().filter(|it| seen.insert(it.clone())));
    }
    for path in ["/live.js", "/sweep/s/fer", "/sweep/s/download/results.csv"] {
        assert!(seen.contains(&format!("{PREFIX}{path}")), "{path} is not in {seen:?}");
    }
}

#[test]
fn the_pages_of_two_coordinators_on_one_host_both_stay_open() {
    let (tokens, sandboxes) = (["one", "two"], [Sandbox::new(), Sandbox::new()]);
    let coordinators = [0, 1].map(|index| {
        sandboxes[index].coordinator(&format!("DPOLAR_TOKEN={} --http 127.0.0.1:0", tokens[index]))
    });
    // A browser keeps one cookie of each name for a host, whatever the port.
    let mut jar = BTreeMap::new();
    let mut open_pages = Vec::new();
    for (coordinator, token) in coordinators.iter().zip(tokens) {
        let login = request(&page_address(coordinator), &format!("GET /?token={token}"), "Host: a");
        jar.insert(cookie(&login).split('=').next().unwrap().to_owned(), cookie(&login).to_owned());
        let cookies = format!("Cookie: {}", Vec::from_iter(jar.values().cloned()).join("; "));
        let is_open = |one| request(&page_address(one), "GET /", &cookies).contains(" 200 ");
        open_pages.push(coordinators.each_ref().map(is_open));
    }
    assert_eq!(open_pages, [[true, false], [true, true]]);
}
