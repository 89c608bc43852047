//! Whatever a value holds, it comes back unchanged from a real parser, and adds nothing.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value as Json, json};
use url::Url;

use crate::template::{Error, Escape};

fn render(source: &str, value: &str, escape: Escape) -> Result<String, Error> {
    super::render(source, &json!({"v": value}), escape)
}

/// Mostly the fragments that mean something in one of the places.
fn hostile() -> impl Strategy<Value = String> {
    let fragments = r#". .. / \ ? # @ : & = + % %2e " ' , { } [ ] ]]> < > &amp; a 1 {{v}} 。"#;
    let fragments: Vec<_> = fragments
        .split(' ')
        .chain([" ", "\t", "\r", "\n"])
        .collect();
    let fragment = prop_oneof![
        9 => proptest::sample::select(fragments).prop_map(String::from),
        1 => any::<char>().prop_map(String::from),
    ];
    proptest::collection::vec(fragment, 0..6).prop_map(|parts| parts.concat())
}

fn pairs(form: &str) -> Json {
    json!(form_urlencoded::parse(form.as_bytes()).collect::<Vec<_>>())
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_form_keeps_its_parameters(v in hostile()) {
        let source = "a={{ v }}&b={{ v | urlencode }}&{{ formUrlEncode('c', v) }}&d={{ v ~ '' }}";
        let form = render(source, &v, Escape::Form)?;
        prop_assert_eq!(pairs(&form), json!([["a", v], ["b", v], ["c", v], ["d", v]]));
    }

    #[test]
    fn a_url_keeps_its_path_and_query(v in hostile()) {
        let result = render("https://a.example/x/{{ v }}/y?a={{ v }}&b=1", &v, Escape::Url);
        prop_assert_eq!(result.is_err(), v == "." || v == "..");
        if let Ok(url) = result {
            let url = Url::parse(&url)?;
            let decode = |text| percent_encoding::percent_decode_str(text).decode_utf8_lossy();
            let segments: Vec<_> = url.path_segments().unwrap().map(decode).collect();
            prop_assert_eq!(segments, ["x", &v, "y"]);
            prop_assert_eq!(pairs(url.query().unwrap()), json!([["a", v], ["b", "1"]]));
            prop_assert_eq!((url.host_str(), url.fragment()), (Some("a.example"), None));
        }
    }

    #[test]
    fn a_url_keeps_its_domain(v in prop_oneof![hostile(), "[a-z.-]{0,6}"]) {
        let hosts = ["{{ v }}.a.example", "x{{ v }}.a.example", "x.a.example{{ v }}", "x.{{ v }}a.example", "x.a.example:{{ v }}"];
        for host in hosts {
            let rendered = render(&format!("https://{host}/t"), &v, Escape::Url);
            let Some(url) = rendered.ok().and_then(|url| Url::parse(&url).ok()) else { continue };
            prop_assert!(url.host_str().unwrap().ends_with(".a.example"), "{}", url);
            prop_assert_eq!((url.username(), url.password(), url.path()), ("", None, "/t"));
        }
    }

    #[test]
    fn a_tenant_is_a_label_of_the_host(v in "[a-z][a-z0-9]{0,9}") {
        let url = Url::parse(&render("https://{{ v }}.a.example/t", &v, Escape::Url)?)?;
        prop_assert_eq!(url.host_str().unwrap(), format!("{v}.a.example"));
    }

    #[test]
    fn json_keeps_its_keys(v in hostile()) {
        let source = r#"{"a": "{{ v }}", "k{{ v }}": 1, "bare": [{{ v }}], "list": {{ [v] }} }"#;
        let body: Json = serde_json::from_str(&render(source, &v, Escape::Json)?)?;
        let number = serde_json::from_str(&v).ok().filter(|n: &Json| n.is_number() && v.trim() == v);
        let bare = number.unwrap_or(json!(v));
        prop_assert_eq!(body, json!({"a": v, format!("k{v}"): 1, "bare": [bare], "list": [v]}));
    }

    #[test]
    fn xml_keeps_its_elements(v in hostile()) {
        let source = r#"<r a="{{ v }}" b='{{ v }}'>{{ v }}|<![CDATA[{{ v }}>]]></r>"#;
        let Ok(xml) = render(source, &v, Escape::Xml) else {
            let is_outside_xml = |c| c < ' ' && !"\t\r\n".contains(c) || "\u{fffe}\u{ffff}".contains(c);
            prop_assert!(v.contains(is_outside_xml));
            return Ok(());
        };
        let document = roxmltree::Document::parse(&xml)?;
        let root = document.root_element();
        prop_assert_eq!(root.attributes().map(|a| a.value()).collect::<Vec<_>>(), [&v, &v]);
        prop_assert_eq!(root.children().count(), 1);
        prop_assert_eq!(root.text().unwrap(), format!("{v}|{v}>"));
    }

    #[test]
    fn a_header_is_unchanged_or_refused(v in hostile()) {
        let is_valid = !v.contains(|c: char| c.is_ascii_control() && c != '\t');
        for source in ["{{ v }}", "{{ v | raw }}"] {
            prop_assert_eq!(render(source, &v, Escape::Header).ok(), is_valid.then(|| v.clone()));
        }
    }
}
