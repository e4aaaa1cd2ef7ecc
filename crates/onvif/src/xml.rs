//! A bounded XML reader, and the escaping of text.
//!
//! A document becomes a tree whose elements are found by their local names, since cameras use odd and
//! undeclared prefixes. A document type is refused, so no entity can be declared or expanded.

#[cfg(test)]
mod tests;

use std::sync::Arc;

use quick_xml::Reader;
use quick_xml::escape::{resolve_xml_entity, unescape};
use quick_xml::events::{BytesStart, Event};

/// The most bytes in a document. A recorder's list of 200 profiles takes under half of this.
pub const MAX_BYTES: usize = 2 << 20;
/// The deepest nesting of elements.
pub const MAX_DEPTH: usize = 48;
/// The most elements and attributes in a document.
pub const MAX_NODES: usize = 100_000;
/// The most namespace declarations in force at once. Cameras put up to a hundred on the envelope.
const MAX_NAMESPACES: usize = 256;
/// The most characters kept of a text that is shown to people.
const MAX_LABEL_CHARS: usize = 100;

/// Why a document was not read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum XmlError {
    /// It has too many bytes, elements, attributes or namespaces.
    #[error("the XML is too large")]
    TooLarge,
    /// It is nested more than [`MAX_DEPTH`] deep.
    #[error("the XML is nested too deeply")]
    TooDeep,
    /// It has a document type declaration.
    #[error("the XML has a document type")]
    DocumentType,
    /// It is not XML, or is cut short.
    #[error("the XML is malformed")]
    Malformed,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Name {
    prefix: String,
    local: String,
    namespace: Option<Arc<str>>,
}

impl Name {
    fn qualified(&self) -> String {
        if self.prefix.is_empty() { self.local.clone() } else { format!("{}:{}", self.prefix, self.local) }
    }

    /// The attribute that declares this name's namespace, after a space.
    fn declaration(&self) -> Option<String> {
        let colon = if self.prefix.is_empty() { "" } else { ":" };
        Some(format!(" xmlns{colon}{}=\"{}\"", self.prefix, escape(self.namespace.as_ref()?)))
    }
}

/// An element, with all that is in it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Element {
    name: Name,
    attributes: Vec<(Name, String)>,
    text: String,
    children: Vec<Element>,
}

impl Element {
    /// Reads a document's root. What is not UTF-8 is replaced, and what follows the root is ignored.
    pub fn parse(document: &[u8]) -> Result<Self, XmlError> {
        if document.len() > MAX_BYTES {
            return Err(XmlError::TooLarge);
        }
        let document = String::from_utf8_lossy(document);
        let mut reader = Reader::from_str(&document);
        // Cameras leave the ampersands of URLs unescaped.
        reader.config_mut().allow_dangling_amp = true;
        reader.config_mut().expand_empty_elements = true;
        let mut tree = TreeBuilder::default();
        loop {
            match reader.read_event().map_err(|_| XmlError::Malformed)? {
                Event::Start(start) => tree.open(&start)?,
                Event::End(_) => {
                    if let Some(root) = tree.close() {
                        return Ok(root);
                    }
                }
                Event::Text(text) => tree.add_text(&text),
                Event::CData(text) => tree.add_text(&text),
                Event::GeneralRef(name) => match (name.resolve_char_ref(), resolve_xml_entity(&name)) {
                    (Ok(Some(character)), _) => tree.add_text(character.encode_utf8(&mut [0; 4])),
                    (_, Some(text)) => tree.add_text(text),
                    _ => tree.add_text(&format!("&{};", &*name)),
                },
                Event::DocType(_) => return Err(XmlError::DocumentType),
                Event::Eof => return Err(XmlError::Malformed),
                _ => {}
            }
        }
    }

    /// The name, without its prefix.
    pub fn name(&self) -> &str {
        &self.name.local
    }

    /// The namespace, if one was declared for the name's prefix.
    pub fn namespace(&self) -> Option<&str> {
        self.name.namespace.as_deref()
    }

    /// The element's own text, without the white space round it.
    pub fn text(&self) -> &str {
        self.text.trim()
    }

    /// The value of the attribute with this local name, without the white space round it.
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key.local == name).map(|(_, value)| value.trim())
    }

    /// The elements directly within this one.
    pub fn children(&self) -> &[Self] {
        &self.children
    }

    /// The children with this local name.
    pub fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.name() == name)
    }

    /// The element at a path of local names, such as `Resolution/Width`.
    pub fn at(&self, path: &str) -> Option<&Self> {
        path.split('/').try_fold(self, |parent, name| parent.all(name).next())
    }

    /// The text of the element at `path`, unless it is missing or empty.
    pub fn text_at(&self, path: &str) -> Option<&str> {
        self.at(path).map(Self::text).filter(|text| !text.is_empty())
    }

    /// This element and all within it, in the document's order.
    pub fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut waiting = vec![self];
        std::iter::from_fn(move || {
            let next = waiting.pop()?;
            waiting.extend(next.children.iter().rev());
            Some(next)
        })
    }

    /// The first element with this local name, at any depth.
    pub fn find(&self, name: &str) -> Option<&Self> {
        self.descendants().find(|element| element.name() == name)
    }

    /// Gives the element an attribute, in place of any with the same local name.
    pub fn set_attribute(&mut self, prefix: &str, namespace: &str, name: &str, value: &str) {
        self.attributes.retain(|(key, _)| key.local != name);
        let name = Name { prefix: prefix.into(), local: name.into(), namespace: Some(namespace.into()) };
        self.attributes.push((name, value.to_owned()));
    }

    /// The element as XML that declares its own namespaces, or `None` if that is over `max_bytes` long.
    pub fn to_xml(&self, max_bytes: usize) -> Option<String> {
        let mut xml = format!("<{}", self.name.qualified());
        let mut declared = Vec::new();
        for name in [&self.name].into_iter().chain(self.attributes.iter().map(|(name, _)| name)) {
            if name.namespace.is_some() && !declared.contains(&&name.prefix) {
                declared.push(&name.prefix);
                xml.extend(name.declaration());
            }
        }
        if self.name.prefix.is_empty() && self.name.namespace.is_none() {
            xml += " xmlns=\"\"";
        }
        for (name, value) in &self.attributes {
            xml += &format!(" {}=\"{}\"", name.qualified(), escape(value));
        }
        xml += &format!(">{}", escape(self.text()));
        for child in &self.children {
            xml += &child.to_xml(max_bytes.checked_sub(xml.len())?)?;
        }
        xml += &format!("</{}>", self.name.qualified());
        (xml.len() <= max_bytes).then_some(xml)
    }
}

#[derive(Default)]
struct TreeBuilder {
    /// The open elements, each with the number of namespaces that were in force before it.
    open: Vec<(Element, usize)>,
    namespaces: Vec<(String, Arc<str>)>,
    nodes: usize,
}

impl TreeBuilder {
    fn open(&mut self, start: &BytesStart<'_>) -> Result<(), XmlError> {
        if self.open.len() == MAX_DEPTH {
            return Err(XmlError::TooDeep);
        }
        self.count_node()?;
        check_name(start.name().0)?;
        let outer_namespaces = self.namespaces.len();
        let mut attributes = Vec::new();
        for attribute in start.attributes().with_checks(false) {
            self.count_node()?;
            let attribute = attribute.map_err(|_| XmlError::Malformed)?;
            check_name(attribute.key.0)?;
            let value = unescape(&attribute.value).unwrap_or_else(|_| attribute.value.clone()).into_owned();
            match split_name(attribute.key.0) {
                ("", "xmlns") => self.namespaces.push((String::new(), value.into())),
                ("xmlns", prefix) => self.namespaces.push((prefix.to_owned(), value.into())),
                _ => attributes.push((attribute.key.0, value)),
            }
        }
        if self.namespaces.len() > MAX_NAMESPACES {
            return Err(XmlError::TooLarge);
        }
        let attributes = attributes.into_iter().map(|(key, value)| (self.resolve(key, false), value));
        let name = self.resolve(start.name().0, true);
        let element = Element { name, attributes: attributes.collect(), ..Element::default() };
        self.open.push((element, outer_namespaces));
        Ok(())
    }

    fn count_node(&mut self) -> Result<(), XmlError> {
        self.nodes += 1;
        if self.nodes > MAX_NODES { Err(XmlError::TooLarge) } else { Ok(()) }
    }

    /// The default namespace applies to elements, and not to attributes.
    fn resolve(&self, qualified: &str, is_element: bool) -> Name {
        let (prefix, local) = split_name(qualified);
        let declared = self.namespaces.iter().rev().find(|(declared, _)| declared == prefix);
        let namespace = declared.filter(|(_, uri)| !uri.is_empty() && (is_element || !prefix.is_empty()));
        Name {
            prefix: prefix.into(),
            local: local.into(),
            namespace: namespace.map(|(_, uri)| Arc::clone(uri)),
        }
    }

    fn add_text(&mut self, text: &str) {
        if let Some((element, _)) = self.open.last_mut() {
            element.text += if element.text.is_empty() { text.trim_start() } else { text };
        }
    }

    /// Closes the innermost element, and returns it if it is the root.
    fn close(&mut self) -> Option<Element> {
        let (mut element, outer_namespaces) = self.open.pop()?;
        self.namespaces.truncate(outer_namespaces);
        element.text.truncate(element.text.trim_end().len());
        let Some((parent, _)) = self.open.last_mut() else { return Some(element) };
        parent.children.push(element);
        None
    }
}

/// Names are written back to the camera as they came, so they must hold no markup, and at most one colon.
fn check_name(qualified: &str) -> Result<(), XmlError> {
    let is_word = |word: &str| {
        !word.is_empty() && word.chars().all(|it| it.is_alphanumeric() || matches!(it, '_' | '-' | '.'))
    };
    if qualified.splitn(2, ':').all(is_word) { Ok(()) } else { Err(XmlError::Malformed) }
}

fn split_name(qualified: &str) -> (&str, &str) {
    qualified.split_once(':').unwrap_or(("", qualified))
}

/// `text` as it must be written in an element or an attribute. Characters that XML cannot hold are replaced.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '&' => escaped += "&amp;",
            '"' => escaped += "&quot;",
            '\t' | '\n' | '\r' => escaped += &format!("&#{};", u32::from(character)),
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(character),
        }
    }
    escaped
}

/// A camera's text, made fit to show: on one line, with no control character, and short.
pub(crate) fn label(text: &str) -> String {
    let words = text.split(|it: char| it.is_whitespace() || it.is_control()).filter(|word| !word.is_empty());
    let spaced = words.flat_map(|word| [' '].into_iter().chain(word.chars()));
    spaced.skip(1).take(MAX_LABEL_CHARS).collect()
}
