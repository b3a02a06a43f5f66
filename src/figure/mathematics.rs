//! Text in which what stands between dollar signs is LaTeX's mathematics, and `\$` is a dollar.

use super::tex::escape;

/// Text and formulas in turn, starting with text.
fn pieces(text: &str) -> Vec<String> {
    let (mut pieces, mut is_escaped) = (vec![String::new()], false);
    for character in text.chars() {
        let (is_formula, last) = (pieces.len() % 2 == 0, pieces.len() - 1);
        match character {
            '$' if !is_escaped => pieces.push(String::new()),
            '$' if !is_formula => {
                pieces[last].pop();
                pieces[last].push('$');
            }
            _ => pieces[last].push(character),
        }
        is_escaped = character == '\\' && !is_escaped;
    }
    pieces
}

/// Refuses what would swallow the rest of the figure.
pub fn check(text: &str) -> Result<(), &'static str> {
    let pieces = pieces(text);
    if pieces.len().is_multiple_of(2) {
        return Err("a $ is never closed; write \\$ for a dollar");
    }
    for formula in pieces.iter().skip(1).step_by(2) {
        let bare = ["\\\\", "\\{", "\\}", "\\%", "\\#"]
            .iter()
            .fold(formula.clone(), |it, sign| it.replace(sign, ""));
        let depth = bare.chars().try_fold(0_usize, |depth, character| match character {
            '{' => Some(depth + 1),
            '}' => depth.checked_sub(1),
            _ => Some(depth),
        });
        if depth != Some(0) {
            return Err("its braces do not match");
        } else if bare.contains(['%', '#']) {
            return Err("a % or a # in a formula needs a backslash before it");
        }
    }
    Ok(())
}

pub fn source(text: &str) -> String {
    let written = |(index, piece): (usize, &String)| match index % 2 {
        1 if !piece.is_empty() => format!("${piece}$"),
        _ => escape(piece),
    };
    pieces(&common::printable(text)).iter().enumerate().map(written).collect()
}

/// Plain text that takes about as much room: a command counts as one letter.
pub fn stand_in(text: &str) -> String {
    let plain = |formula: &String| {
        let mut parts = formula.split('\\');
        let start = parts.next().unwrap_or_default().to_owned();
        let commands = parts.map(|part| part.trim_start_matches(char::is_alphabetic));
        let letters = commands.fold(start, |text, rest| text + "x" + rest);
        letters.replace(['{', '}', '^', '_', ' '], "")
    };
    let piece = |(index, piece): (usize, &String)| {
        if index % 2 == 1 { plain(piece) } else { piece.clone() }
    };
    pieces(text).iter().enumerate().map(piece).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_stands_between_dollars_is_mathematics() {
        let text = r"50% at \$5, $\alpha_{1} = 2^n$ & x_1";
        assert_eq!(source(text), r"50\% at \$5, $\alpha_{1} = 2^n$ \& x\_1");
        assert_eq!((check(text), &stand_in(text)[..]), (Ok(()), "50% at $5, x1=2n & x_1"));
        for bad in ["$a", "${$", "$}{$", "$5%$", r"$a\$"] {
            assert!(check(bad).is_err(), "{bad}");
        }
    }
}
