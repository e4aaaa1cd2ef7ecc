use proptest::prelude::*;

use super::*;

fn parse(text: &str) -> Result<Element, XmlError> {
    Element::parse(text.as_bytes())
}

#[test]
fn elements_are_found_whatever_their_prefixes_and_white_space() {
    let root = parse(
        "\u{feff}<?xml version='1.0'?>\n<a:R xmlns:a='urn:a' xmlns='urn:d'><!-- x --><odd:P a:token=' t '>\n\
         <W>\n 640\t</W></odd:P></a:R>\0\0",
    )
    .unwrap();
    assert_eq!(root.text_at("P/W"), Some("640"));
    assert_eq!(root.at("P").unwrap().attribute("token"), Some("t"));
    let namespaces: Vec<_> = root.descendants().map(Element::namespace).collect();
    assert_eq!(namespaces, [Some("urn:a"), None, Some("urn:d")]);
}

#[test]
fn references_are_resolved_and_bare_ampersands_are_kept() {
    let root = parse("<U>/a?b=1&amp;c=&#x32;&d=3&e=4;<![CDATA[&f=<5>]]>&g</U>").unwrap();
    assert_eq!(root.text(), "/a?b=1&c=2&d=3&e=4;&f=<5>&g");
}

#[test]
fn entities_are_never_expanded() {
    assert_eq!(parse("<!DOCTYPE a [<!ENTITY b 'c'>]><a>&b;</a>"), Err(XmlError::DocumentType));
    let root = parse("<a c='&b;'>&b;</a>").unwrap();
    assert_eq!((root.text(), root.attribute("c")), ("&b;", Some("&b;")));
}

#[test]
fn size_depth_and_counts_are_bounded() {
    let nested = |depth| parse(&("<a>".repeat(depth) + &"</a>".repeat(depth)));
    assert!(nested(MAX_DEPTH).is_ok());
    assert_eq!(nested(MAX_DEPTH + 1), Err(XmlError::TooDeep));
    for inside in ["x".repeat(MAX_BYTES), "<b/>".repeat(MAX_NODES)] {
        assert_eq!(parse(&format!("<a>{inside}</a>")), Err(XmlError::TooLarge));
    }
    for attributes in [" b=''".repeat(MAX_NODES), " xmlns:b='c'".repeat(MAX_NAMESPACES + 1)] {
        assert_eq!(parse(&format!("<a{attributes}/>")), Err(XmlError::TooLarge));
    }
}

#[test]
fn part_of_a_document_is_written_with_the_namespaces_that_it_inherited() {
    let root = parse("<r xmlns:d='urn:d'><d:Id k='1'> 7 </d:Id></r>").unwrap();
    assert_eq!(root.children()[0].to_xml(100).unwrap(), r#"<d:Id xmlns:d="urn:d" k="1">7</d:Id>"#);
    assert_eq!(root.to_xml(40), None);
}

#[test]
fn label_is_one_short_line() {
    assert_eq!(label(" Front\r\n\u{1b}[2J door "), "Front [2J door");
    assert_eq!(label(&"é".repeat(1000)).chars().count(), MAX_LABEL_CHARS);
}

fn tree() -> impl Strategy<Value = Element> {
    let name = ("[a-c]?", "[A-Z][a-z]{0,5}").prop_map(|(prefix, local)| {
        let namespace = (prefix != "c").then(|| format!("urn:{prefix}").into());
        Name { prefix, local, namespace }
    });
    let leaf = (name, "\\PC{0,12}", "[\\PC\t\n]{0,12}").prop_map(|(name, text, value)| Element {
        name,
        attributes: vec![(Name { local: "key".into(), ..Name::default() }, value)],
        text: text.trim().to_owned(),
        children: Vec::new(),
    });
    let leaf = leaf.boxed();
    leaf.clone().prop_recursive(4, 30, 4, move |inner| {
        (leaf.clone(), prop::collection::vec(inner, 0..4))
            .prop_map(|(parent, children)| Element { children, ..parent })
    })
}

proptest! {
    #[test]
    fn any_tree_reads_back_as_it_was_written(tree in tree()) {
        prop_assert_eq!(parse(&tree.to_xml(MAX_BYTES).unwrap()), Ok(tree));
    }

    #[test]
    fn document_that_is_cut_short_is_refused(tree in tree(), cut: prop::sample::Index) {
        let xml = tree.to_xml(MAX_BYTES).unwrap().into_bytes();
        prop_assert_eq!(Element::parse(&xml[..cut.index(xml.len())]), Err(XmlError::Malformed));
    }

    #[test]
    fn escaped_text_never_becomes_markup(text in "(?s)(.|<b>|\"|&|]]>){0,20}") {
        let root = parse(&format!("<a k=\"{0}\">{0}</a>", escape(&text))).unwrap();
        prop_assert_eq!((root.children.len(), root.attributes.len()), (0, 1));
    }

    #[test]
    fn scraps_of_markup_cause_no_panic(text in "(<a>|</a>|<a |<b/>|>|x:|xmlns|=|'|&|#|;|<!|<\\?|]]>|\\[CDATA\\[|.){0,30}") {
        prop_assert!(parse(&text).map_or(0, |root| root.descendants().count()) <= text.len());
    }
}

#[test]
fn name_that_could_not_be_written_back_is_refused() {
    for document in ["<:a/>", "<a:/>", "<a:b:c/>", "<a<b/>", "<a\0/>", "<a b&c='1'/>", "<a xmlns:='x'/>"] {
        assert_eq!(Element::parse(document.as_bytes()), Err(XmlError::Malformed), "{document}");
    }
    assert_eq!(Element::parse("<tns-1:Caméra_2.b/>".as_bytes()).unwrap().name(), "Caméra_2.b");
}
