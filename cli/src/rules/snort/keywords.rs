//! What each option of an IDS rule is for. An option that is not known is never dropped: it is
//! counted as unevaluated under its own name.

use super::syntax::RuleOption;
use crate::rules::rule;

pub(super) const BYTE_TESTS: &str = "byte tests";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role<'a> {
    /// Says nothing about what matches.
    Description,
    Content,
    Expression,
    /// Changes the content before it.
    Modifier,
    /// Picks the content before it for the IDS's own filter.
    FastPattern,
    /// Names a buffer: for the content before it in Snort 2, for those after it in Snort 3.
    HttpBuffer,
    /// Names the buffer for the options after it.
    Buffer,
    /// Changes the text of the buffer before it.
    Transform,
    /// Goes back to the payload itself.
    Payload,
    /// Is not evaluated, and leaves the cursor at a place that is not known.
    Jump,
    /// Tests the length of its buffer, or of what is left of it.
    Size,
    Unevaluated(&'a str),
}

pub(super) fn role<'a>(option: &'a RuleOption<'_>) -> Role<'a> {
    match &*option.name {
        "msg"
        | "sid"
        | "gid"
        | "rev"
        | "classtype"
        | "reference"
        | "metadata"
        | "priority"
        | "target"
        | "rem"
        | "tag"
        | "logto"
        | "session"
        | "resp"
        | "react"
        | "replace"
        | "enable"
        | "soid"
        | "requires"
        | "prefilter"
        | "bypass"
        | "filestore"
        | "tls.store"
        | "file_meta"
        | "alert"
        | "fast_pattern_offset"
        | "fast_pattern_length"
        | "rawbytes" => Role::Description,
        "fast_pattern" => Role::FastPattern,
        "dotprefix"
        | "domain"
        | "tld"
        | "strip_whitespace"
        | "compress_whitespace"
        | "to_lowercase"
        | "to_uppercase"
        | "header_lowercase"
        | "strip_pseudo_headers"
        | "to_md5"
        | "to_sha1"
        | "to_sha256"
        | "pcrexform"
        | "url_decode"
        | "xor"
        | "from_base64"
        | "luaxform"
        | "gunzip"
        | "zlib_deflate"
        | "subslice" => Role::Transform,
        "content" | "uricontent" => Role::Content,
        "pcre" | "regex" => Role::Expression,
        "nocase" | "offset" | "depth" | "distance" | "within" | "startswith" | "endswith" => {
            Role::Modifier
        }
        "http_uri" | "http_raw_uri" | "http_header" | "http_raw_header" | "http_method"
        | "http_cookie" | "http_raw_cookie" | "http_client_body" | "http_server_body"
        | "http_stat_code" | "http_stat_msg" | "http_user_agent" | "http_host"
        | "http_raw_host" => Role::HttpBuffer,
        "pkt_data" | "raw_data" => Role::Payload,
        "byte_jump" | "byte_extract" | "byte_math" | "ber_data" | "ber_skip"
        | "protected_content" => Role::Jump,
        "byte_test" => Role::Unevaluated(BYTE_TESTS),
        "flow" | "flowbits" | "flowint" | "xbits" | "hostbits" | "noalert" | "stream_size"
        | "stream_reassemble" | "ssl_state" => Role::Unevaluated(rule::FLOW_STATE),
        "isdataat" | "dsize" | "bsize" | "urilen" | "bufferlen" => Role::Size,
        "threshold" | "detection_filter" => Role::Unevaluated("thresholds"),
        "service" | "ip_proto" | "app-layer-protocol" => Role::Unevaluated(rule::PROTOCOL),
        "sameip" => Role::Unevaluated(rule::ADDRESSES),
        "flags" | "ttl" | "tos" | "id" | "ipopts" | "fragbits" | "fragoffset" | "seq" | "ack"
        | "window" | "itype" | "icode" | "icmp_id" | "icmp_seq" => {
            Role::Unevaluated(rule::HEADER_FIELDS)
        }
        "http_param" | "file_data" | "frame" => Role::Buffer,
        name @ ("ftpbounce" | "absent") => Role::Unevaluated(name),
        // There are too many buffers to list, and nearly every option without a value is one.
        _ if option.value.peek().is_none() => Role::Buffer,
        name => Role::Unevaluated(name),
    }
}

/// The buffer that a letter after a `pcre` selects.
pub(super) fn pcre_buffer(letter: u8) -> Option<&'static str> {
    Some(match letter {
        b'U' => "http_uri",
        b'I' => "http_raw_uri",
        b'H' => "http_header",
        b'D' => "http_raw_header",
        b'M' => "http_method",
        b'C' => "http_cookie",
        b'K' => "http_raw_cookie",
        b'P' => "http_client_body",
        b'Q' => "http_server_body",
        b'S' => "http_stat_code",
        b'Y' => "http_stat_msg",
        b'V' => "http_user_agent",
        b'W' => "http_host",
        b'Z' => "http_raw_host",
        _ => return None,
    })
}
