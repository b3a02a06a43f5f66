//! What a word that is not known may have meant. A suggestion is right, or there is none.

/// Names from AFF3CT, Sionna, sinter and papers, separated by spaces, and what to say to them.
pub type Aliases = &'static [(&'static str, &'static str)];

pub const KEYS: Aliases = &[
    ("l list lists dec_lists list_length", "did you mean `list_size`?"),
    ("ns", "did you mean `source_length`?"),
    (
        "n nc cw_size enc_cw_size code_length block_length length",
        "did you mean `channel_length`? A shortened code also has a `sent_length`",
    ),
    (
        "e fra_size pct_fra_size n_target pct_type shorten shortening shortened_length",
        "`sent_length` is how many bits are sent, and `rate_matching` says which",
    ),
    ("puncture puncturing repetition rate_match", "did you mean `rate_matching`?"),
    ("mdm_type mdm_bps num_bits_per_symbol constellation", "did you mean `modulation`?"),
    (
        "info_bits src_info_bits enc_info_bits k_target message_length",
        "did you mean `k`? It does not count a CRC's bits",
    ),
    ("rs", "did you mean `compression_rate`?"),
    (
        "r rate code_rate coderate",
        "the channel code's rate follows from `k`; `compression_rate` is the source code's, K/Ns",
    ),
    ("ebn0 ebno ebno_db ebno_dbs ebn0_dbs", "did you mean `ebn0_db`? It is in dB"),
    ("esn0 esno esno_db", "did you mean `esn0_db`? It is in dB"),
    (
        "snr snr_db snrs noise sigma no noise_range sim_noise_range sim_noise_min sim_noise_max sim_noise_step sim_noise_type",
        "the noise is set by `ebn0_db`, `esn0_db` or, for bsc and bec, `event_probability`",
    ),
    (
        "ep pb pe epsilon crossover crossover_probability flip_probability erasure_probability",
        "did you mean `event_probability`?",
    ),
    (
        "design design_snr design_snr_db channel_design_snr channel_design_snr_db design_point enc_fb_noise fb_noise enc_fb_sigma",
        "the channel code's design point is `channel_design_ebn0_db`, or `channel_design_esn0_db` if yours is an Es/N0; both are in dB",
    ),
    ("design_ebn0 design_ebn0_db design_ebno_db", "did you mean `channel_design_ebn0_db`?"),
    ("design_esn0 design_esn0_db", "did you mean `channel_design_esn0_db`?"),
    (
        "source_design_ebn0_db source_design_snr",
        "the source code's design point is an Es/N0: `source_design_esn0_db`",
    ),
    ("construction enc_fb_gen_method fb_gen_method", "did you mean `channel_construction`?"),
    (
        "frozen frozen_pos frozen_bits frozen_indices frozen_positions frozen_mask",
        "did you mean `frozen_set`?",
    ),
    (
        "info_pos info_set info_indices information_bits unfrozen_set",
        "did you mean `information_set`?",
    ),
    ("info_mask", "did you mean `information_mask`?"),
    (
        "order ranking reliability reliability_sequence sequence enc_fb_awgn_path",
        "did you mean `reliability_order`?",
    ),
    ("bit_reversal bit_reverse bitrev", "did you mean `bit_reversed`?"),
    (
        "crc_type crc_poly crc_polynomial crc_degree crc_size crc_length crc_bits",
        "did you mean `crc`? It takes a name, such as 16, or a polynomial",
    ),
    ("use_hybrid_sc hybrid", "did you mean `adaptive`?"),
    ("chn_type channel_type channel_model", "did you mean `channel`?"),
    ("dec_type decoder_type", "did you mean `decoder`?"),
    ("i ite dec_ite num_iter max_iter max_iterations", "did you mean `iterations`?"),
    ("qnt_bits quantisation quantization bits", "did you mean `llr_bits`?"),
    ("qnt_dec", "did you mean `fraction_bits`?"),
    ("sys enc_sys", "did you mean `systematic`?"),
    ("no_sys enc_no_sys non_systematic", "that is `systematic = false`, the default"),
    (
        "errors max_errors max_fe mnt_max_fe num_target_block_errors block_errors",
        "did you mean `frame_errors`?",
    ),
    ("frames shots max_shots max_fra sim_max_fra mnt_max_fra", "did you mean `max_frames`?"),
    ("target_bler target_wer", "did you mean `target_fer` or `stop_below_fer`?"),
    ("stop_below_bler stop_below_wer", "did you mean `stop_below_fer`?"),
    ("sim_seed random_seed", "did you mean `seed`?"),
    ("threads sim_threads num_workers processes", "that is the flag --threads, not a key"),
];

pub const DECODERS: Aliases = &[
    ("sc ssc fast_ssc PolarSCDecoder", "successive cancellation is `scl` with `list_size = 1`"),
    ("scl_mem list PolarSCLDecoder", "did you mean `scl`?"),
    ("ca_scl crc_scl", "that is `scl` with a `crc`"),
    ("ascl ascl_mem fa_scl hybscl", "that is `scl` with a `crc` and `adaptive = true`"),
    ("j_sc", "that is `j-scl` with `list_size = 1`"),
    ("sep_sc", "that is `sep-scl` with `list_size = 1`"),
    ("joint joint_scl", "did you mean `j-scl`?"),
    ("separate separate_scl", "did you mean `sep-scl`?"),
    (
        "bp PolarBPDecoder scan scf scs ml osd chase",
        "that decoder of plain polar codes is not built in, but can be written as a `plugin:NAME`",
    ),
];

pub const CHANNELS: Aliases = &[
    ("gaussian biawgn", "did you mean `awgn`?"),
    ("fading FlatFadingChannel", "`rayleigh` fades each bit on its own"),
    ("BinarySymmetricChannel", "did you mean `bsc`?"),
    ("erasure BinaryErasureChannel", "did you mean `bec`?"),
];

pub const CONSTRUCTIONS: Aliases = &[
    ("gaussian gaussian_approximation dega", "did you mean `ga`?"),
    ("bec arikan bhatt", "did you mean `bhattacharyya`?"),
    ("nr 5g_nr 3gpp", "did you mean `5g`?"),
    ("file tv tal_vardy", "give that construction's file as `reliability_order`"),
];

pub const MODULATIONS: Aliases = &[
    ("qam4 4qam", "did you mean `qpsk`?"),
    ("qam16", "did you mean `16qam`?"),
    ("qam64", "did you mean `64qam`?"),
];

pub const STANDARDS: Aliases = &[
    ("uplink ul uci pucch", "did you mean `5g-uplink`?"),
    ("downlink dl dci pdcch", "did you mean `5g-downlink`?"),
    ("broadcast bch pbch", "did you mean `5g-broadcast`?"),
];

pub const ARITHMETICS: Aliases =
    &[("fixed fixed_point integer int8 int16", "that is `min-sum` with `llr_bits`")];

pub const ESTIMATORS: Aliases = &[("mc monte_carlo", "did you mean `count`?")];

/// A name without its case and punctuation.
pub fn letters(name: &str) -> String {
    name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}

/// The choice whose name has the letters of `text`.
pub fn one_of<T>(
    text: &str,
    choices: impl Iterator<Item = (&'static str, T)> + Clone,
    aliases: Aliases,
) -> Result<T, String> {
    let (names, wanted): (Vec<&str>, _) =
        (choices.clone().map(|(name, _)| name).collect(), letters(text));
    let found = choices.into_iter().find(|(name, _)| letters(name) == wanted);
    found.map(|(_, choice)| choice).ok_or_else(|| {
        let advice =
            advice(text, &names, aliases).map_or(String::new(), |advice| format!("; {advice}"));
        format!("{text:?} is not one of {}{advice}", names.join(", "))
    })
}

/// What to say to a word that is none of `names`.
pub fn advice(word: &str, names: &[&str], aliases: Aliases) -> Option<String> {
    let word = letters(word);
    let known =
        aliases.iter().find(|(theirs, _)| theirs.split(' ').any(|name| letters(name) == word));
    if let Some((_, advice)) = known {
        return Some(advice.to_string());
    }
    let only = |is_like: &dyn Fn(&str) -> bool| {
        let mut alike = names.iter().filter(|name| is_like(&letters(name)));
        alike.next().filter(|_| alike.next().is_none())
    };
    let is_respelled = |name: &str| {
        name == word
            || word.strip_suffix('s') == Some(name)
            || name.strip_suffix("db") == Some(&word)
    };
    let name = only(&is_respelled).or_else(|| only(&|name| is_slip(&word, name)))?;
    Some(format!("did you mean `{name}`?"))
}

/// One slip of a finger. In a short name one other letter makes another word, so there only two
/// swapped letters count.
fn is_slip(word: &str, name: &str) -> bool {
    let is_shuffled = word.len() == name.len() && name.chars().all(|c| word.contains(c));
    word.len().abs_diff(name.len()) <= 1
        && (name.len() > 4 || is_shuffled)
        && strsim::osa_distance(word, name) == 1
}
