//! The manual's commands are run, and what it shows of their output must be true.
//!
//! In a page, a `toml` block that starts with `# NAME.toml` is saved under that name. Each line of
//! an `sh` block is run. So is each `$` line of a `console` block, and the lines below it must come
//! in that order in its output; `...` stands for any text.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::*;

fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn page(path: &str) -> String {
    std::fs::read_to_string(repository(path)).unwrap()
}

/// Runs a page's blocks, and returns how many commands that was.
fn follow(sandbox: &Sandbox, path: &str) -> usize {
    let (text, mut count) = (page(path), 0);
    for block in text.split("```").skip(1).step_by(2) {
        let (language, body) = block.split_once('\n').unwrap();
        let body = body.replace("\\\n", " ");
        let steps: Vec<(&str, &str)> = match language {
            "sh" => body.lines().map(|line| (line, "")).collect(),
            "console" => {
                body[2..].split("\n$ ").map(|step| step.split_once('\n').unwrap()).collect()
            }
            _ => Vec::new(),
        };
        let first_line = body.lines().next().unwrap_or_default();
        if let Some(name) = first_line.strip_prefix("# ").filter(|_| language == "toml") {
            sandbox.write(name, &body);
        }
        for (line, shown) in steps {
            let line = line.replace("cargo run --release --", "dpolar");
            // Other tools' commands, such as `cargo test`, have checks of their own.
            if line.starts_with("dpolar ") {
                assert_shows(&shell(sandbox, &line), shown, &format!("{path}: {line}"));
                count += 1;
            }
        }
    }
    count
}

fn shell(sandbox: &Sandbox, line: &str) -> String {
    let script = format!("dpolar() {{ \"$0\" \"$@\"; }}\n{line}");
    let mut shell = sandbox.program("sh");
    let output = shell.args(["-c", &script, BINARY]).env("COLUMNS", "80").output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn assert_shows(output: &str, shown: &str, context: &str) {
    let words = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    let all = words(output);
    let mut rest = all.as_str();
    for part in shown.split("...").map(words) {
        let found = rest.split_once(&part);
        rest = found.unwrap_or_else(|| panic!("{context}\nlacks {part:?} in:\n{output}")).1;
    }
}

fn with_examples() -> Sandbox {
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink(repository("examples"), sandbox.path("examples")).unwrap();
    sandbox
}

#[test]
fn the_readme_is_true() {
    assert!(follow(&with_examples(), "README.md") >= 3);
}

#[test]
fn the_pages_on_precoded_codes_5g_targets_and_fixed_point_are_true() {
    for path in ["docs/precoding.md", "docs/5g.md", "docs/targets.md", "docs/fixed-point.md"] {
        assert!(follow(&with_examples(), path) > 0, "{path}");
    }
}

#[test]
fn the_tutorial_and_the_pages_that_go_on_from_it_are_true() {
    let sandbox = with_examples();
    for path in ["docs/tutorial.md", "docs/figures.md", "docs/results.md", "docs/commands.md"] {
        assert!(follow(&sandbox, path) > 0, "{path}");
    }
    let reference = page("docs/results.md");
    let mut names: BTreeSet<String> =
        sandbox.ok("export first").lines().next().unwrap().split(',').map(String::from).collect();
    for line in [
        "status",
        "status deep",
        "list",
        "gain first --fer 0.1",
        "run first.toml --dry-run",
        "sets first.toml",
        "bench first.toml --ebn0-db 0 --time 1ms",
        "replay first --curve 1 --ebn0-db -1",
        "replay first --curve 1 --ebn0-db -1 --frame 0",
    ] {
        add_keys(&sandbox.json(line), &mut names);
    }
    names.retain(|name| !reference.contains(&format!("`{name}`")));
    assert!(names.is_empty(), "docs/results.md lacks {names:?}");
}

/// The sweep file's page has the keys under `parameters`.
fn add_keys(value: &Value, names: &mut BTreeSet<String>) {
    value.as_array().into_iter().flatten().for_each(|item| add_keys(item, names));
    for (key, inner) in value.as_object().into_iter().flatten() {
        names.insert(key.clone());
        if key != "parameters" {
            add_keys(inner, names);
        }
    }
}

#[test]
fn every_command_is_listed() {
    let (help, listed) = (Sandbox::new().ok("--help"), page("docs/commands.md"));
    let commands = help.split("Commands:\n").nth(1).unwrap().split("\n\n").next().unwrap();
    for name in commands.lines().filter_map(|line| line.split_whitespace().next()) {
        assert!(name == "help" || listed.contains(&format!("`{name}")), "{name}");
    }
}

#[test]
fn every_link_leads_somewhere_and_the_readme_to_every_page() {
    let pages = std::fs::read_dir(repository("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages: Vec<PathBuf> =
        pages.filter(|path| path.extension().is_some_and(|it| it == "md")).collect();
    let anchor = |heading: &str| {
        let kept = heading
            .to_lowercase()
            .replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "");
        kept.trim().replace(' ', "-")
    };
    for path in pages.iter().chain([&repository("README.md")]) {
        let text = std::fs::read_to_string(path).unwrap();
        let prose: String = text.split("```").step_by(2).collect();
        let links = prose.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_section = || {
                let text = std::fs::read_to_string(&target).unwrap();
                text.lines().any(|line| line.starts_with('#') && anchor(line) == section)
            };
            assert!(target.exists() && (section.is_empty() || has_section()), "{path:?}: {link}");
        }
    }
    for path in &pages {
        let link = format!("(docs/{})", path.file_name().unwrap().display());
        assert!(page("README.md").contains(&link), "{link}");
    }
}
