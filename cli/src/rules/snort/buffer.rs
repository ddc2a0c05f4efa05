//! The buffers that an IDS fills from a protocol, and what a scan of the payload can do for each.

use crate::catalog::NameForm;

/// Where a rule's options look.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct InspectedBuffer {
    /// With `_` for `.`, since `http.uri` is the `http_uri` of older rules. Empty for the payload.
    name: String,
    /// Each mention of a buffer that a message can have several of stands for one of them.
    instance: usize,
    transforms: Vec<String>,
}

impl InspectedBuffer {
    /// `option` is the place of the option that names it in the rule.
    pub fn new(name: &str, option: usize) -> Self {
        let mut buffer = Self { name: name.replace('.', "_"), ..Self::default() };
        buffer.instance = if buffer.name_form().is_some() { option } else { 0 };
        buffer
    }

    pub fn transform(&mut self, name: &str) {
        self.transforms.push(name.to_owned());
    }

    pub fn is_payload(&self) -> bool {
        *self == Self::default()
    }

    pub fn has_dot_prefix(&self) -> bool {
        self.transforms.iter().any(|transform| transform == "dotprefix")
    }

    /// Whether the IDS changes the case of the text, so that the payload may have it in either.
    pub fn folds_case(&self) -> bool {
        self.name == "http_host" || self.transforms.iter().any(|name| name.ends_with("case"))
    }

    /// The DNS names that it holds, if it is one of the buffers that are decoded.
    pub fn name_form(&self) -> Option<NameForm> {
        let in_replies = match &*self.name {
            "dns_query" => false,
            "dns_queries_rrname" | "dns_query_name" => true,
            _ => return None,
        };
        let is_known = |name: &String| name == "dotprefix" || name == "to_lowercase";
        let dotted = self.has_dot_prefix();
        self.transforms.iter().all(is_known).then_some(NameForm { dotted, in_replies })
    }

    /// The buffer or transform that makes its text differ from any in the payload, if one does.
    pub fn undecoded(&self) -> Option<&str> {
        /// Digests, unpacked or converted data, and fields that are binary on the wire.
        const PREFIXES: [&str; 26] = [
            "base64_data",
            "dns_",
            "file_magic",
            "http2_",
            "http_header_names",
            "ike_",
            "ja3",
            "ja4",
            "js_data",
            "krb5_",
            "ldap_",
            "mdns_",
            "quic_",
            "smb_named_pipe",
            "smb_ntlmssp",
            "smb_share",
            "ssh_hassh",
            "tls_cert_fingerprint",
            "tls_cert_issuer",
            "tls_cert_serial",
            "tls_cert_subject",
            "tls_fingerprint",
            "tls_issuerdn",
            "tls_subject_",
            "vba_data",
            "websocket_payload",
        ];
        /// These only cut the text, or change its case.
        const HARMLESS: [&str; 9] = [
            "domain",
            "dotprefix",
            "header_lowercase",
            "pcrexform",
            "strip_pseudo_headers",
            "subslice",
            "tld",
            "to_lowercase",
            "to_uppercase",
        ];
        let is_encoded = PREFIXES.iter().any(|prefix| self.name.starts_with(prefix));
        let name = (is_encoded && self.name_form().is_none()).then_some(&self.name);
        let transform = self.transforms.iter().find(|name| !HARMLESS.contains(&name.as_str()));
        transform.or(name).map(String::as_str)
    }
}
