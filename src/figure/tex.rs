//! Text that LaTeX prints as it stands, with no package and in any font encoding.

/// Letters with accents that pdfLaTeX reads as they are.
const ACCENTED: &str = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿ\
                        ĀāĂăĆćČčĎďĒēĖėĚěĞğĪīİıŁłŃńŇňŌōŐőŒœŘřŚśŞşŠšŢţŤťŪūŮůŰűŸŹźŻżŽž";
/// Each character, then its name in mathematics.
const SYMBOLS: &str = "αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ιiota \
    κkappa λlambda μmu µmu νnu ξxi πpi ρrho σsigma τtau υupsilon φvarphi ϕphi χchi ψpsi ωomega \
    ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΦPhi ΨPsi ΩOmega ±pm ×times ·cdot ÷div ≤leq ≥geq \
    ≠neq ≈approx ∞infty →rightarrow ←leftarrow ∈in ℓell …ldots \\backslash ~sim";
const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";
const SUBSCRIPTS: &str = "₀₁₂₃₄₅₆₇₈₉₋";

pub fn escape(text: &str) -> String {
    // XeLaTeX and LuaLaTeX can set any character that the document's font has.
    let unicode_only = |character| format!("{{\\ifdefined\\Umathcode {character}\\else?\\fi}}");
    let spelled: String = (common::printable(text).chars())
        .map(|one| spell(one).unwrap_or_else(|| unicode_only(one)))
        .collect();
    // TeX would join these pairs into other signs.
    ["--", "--", "``", "''", "!`", "?`", ",,"]
        .iter()
        .fold(spelled, |text, pair| text.replace(pair, &format!("{}\\/{}", &pair[..1], &pair[1..])))
}

/// How to write a character, if pdfLaTeX can set it.
pub fn spell(character: char) -> Option<String> {
    let script = |of: &str, sign: char| {
        let plain = of.chars().zip("0123456789-".chars()).find(|&(one, _)| one == character)?.1;
        Some(format!("${{}}{sign}{{{plain}}}$"))
    };
    let symbol = || SYMBOLS.split(' ').find_map(|entry| entry.strip_prefix(character));
    Some(match character {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{character}"),
        '<' | '>' | '|' => format!("${character}$"),
        '^' => "\\^{}".into(),
        '"' => "\\texttt{\\char34}".into(),
        // After a line break, these would be read as its options.
        '[' | ']' | '*' => format!("{{{character}}}"),
        '\u{a0}' => "~".into(),
        '−' => "$-$".into(),
        '–' | '—' | '‘' | '’' | '“' | '”' => character.into(),
        '°' => "$^\\circ$".into(),
        _ if symbol().is_some() => format!("$\\{}$", symbol()?),
        _ if character.is_ascii() || ACCENTED.contains(character) => character.into(),
        _ => script(SUPERSCRIPTS, '^').or_else(|| script(SUBSCRIPTS, '_'))?,
    })
}
