//! The fake ONVIF camera's web server: envelopes, faults and logins.

use std::io::{self, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use md5::{Digest, Md5};
use ring::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};
use sha2::Sha256;

use super::text::{after_tag, text_of, unix_time, value_of};
use super::{OnvifCamera, OnvifLogin, Shared};
use crate::rig::rtsp::{self, Message, Request};

const NAMESPACES: [(&str, &str); 11] = [
    ("s", "http://www.w3.org/2003/05/soap-envelope"),
    ("wsa", "http://www.w3.org/2005/08/addressing"),
    ("wsnt", "http://docs.oasis-open.org/wsn/b-2"),
    ("tt", "http://www.onvif.org/ver10/schema"),
    ("ter", "http://www.onvif.org/ver10/error"),
    ("tns1", "http://www.onvif.org/ver10/topics"),
    ("tds", "http://www.onvif.org/ver10/device/wsdl"),
    ("trt", "http://www.onvif.org/ver10/media/wsdl"),
    ("tr2", "http://www.onvif.org/ver20/media/wsdl"),
    ("tptz", "http://www.onvif.org/ver20/ptz/wsdl"),
    ("tev", "http://www.onvif.org/ver10/events/wsdl"),
];

/// The content of a response, or the code of a fault. An empty code closes the connection.
pub type Answer = Result<String, &'static str>;

pub fn namespace_of(prefix: &str) -> &'static str {
    NAMESPACES.iter().find(|(known, _)| *known == prefix).unwrap().1
}

/// Serves each connection in a thread, for as long as the camera exists.
pub fn accept(listener: TcpListener, shared: &Arc<Shared>, serve: fn(&Shared, TcpStream)) {
    let weak = Arc::downgrade(shared);
    std::thread::spawn(move || {
        while let (Ok((socket, _)), Some(shared)) = (listener.accept(), weak.upgrade()) {
            std::thread::spawn(move || serve(&shared, socket));
        }
    });
}

impl Shared {
    pub fn now(&self) -> i64 {
        unix_time() + self.state().clock_error
    }

    pub fn serve(&self, mut socket: TcpStream) -> io::Result<()> {
        let Message::Request(request) = rtsp::read(&mut BufReader::new(&socket))? else { return Ok(()) };
        let mut send = |status: &str, headers: &str, body: &str| {
            let head = format!("HTTP/1.1 {status}\r\n{headers}Content-Length: {}\r\n", body.len());
            socket.write_all(format!("{head}Content-Type: application/soap+xml\r\n\r\n{body}").as_bytes())
        };
        let content = after_tag(&request.body, "Body").and_then(|rest| rest.split_once('<'));
        let Some((_, content)) = content.filter(|_| request.url.starts_with("/onvif/")) else {
            return send("404 Not Found", "", "");
        };
        let name = content.split([' ', '>', '/']).next().unwrap().rsplit(':').next().unwrap();
        let namespace = content.split('"').nth(1);
        let prefix = NAMESPACES.iter().find(|(_, known)| Some(*known) == namespace).map_or("", |it| it.0);
        let operation = if prefix == "tr2" { format!("Media2.{name}") } else { name.to_owned() };
        let needs_login = name != "GetSystemDateAndTime";
        if let Some(challenge) = self.challenge(&request).filter(|_| needs_login) {
            return send("401 Unauthorized", &challenge, "");
        }
        let answer = if needs_login && !self.accepts_token(&request.body) {
            Err("NotAuthorized")
        } else {
            self.state().calls.push((operation.clone(), request.body.clone()));
            if self.habits.failing.contains(&&*operation) {
                Err("ActionNotSupported")
            } else {
                self.answer(prefix, name, &request)
            }
        };
        let (status, body) = match answer {
            Ok(inside) => ("200 OK", format!("<{prefix}:{name}Response>{inside}</{prefix}:{name}Response>")),
            Err("") => return Ok(()),
            Err(code) => (
                "400 Bad Request",
                format!(
                    "<s:Fault><s:Code><s:Value>s:Sender</s:Value><s:Subcode><s:Value>ter:{code}</s:Value>\
                     </s:Subcode></s:Code><s:Reason><s:Text xml:lang=\"en\">No</s:Text></s:Reason></s:Fault>"
                ),
            ),
        };
        let document = self.envelope(&body);
        send(status, "", &self.habits.reply.map_or(document.clone(), |change| change(&operation, document)))
    }

    fn envelope(&self, body: &str) -> String {
        if self.habits.sloppy_xml {
            let spaced = body.replace('>', ">\r\n  ").replace("</", "\t</");
            let odd = spaced.replace("<tt:", "<ns-2:").replace("</tt:", "</ns-2:");
            return format!(
                "\n<SOAP-ENV:Envelope><SOAP-ENV:Body>{odd}</SOAP-ENV:Body></SOAP-ENV:Envelope>\0"
            );
        }
        let declared: String =
            NAMESPACES.iter().map(|(prefix, uri)| format!(" xmlns:{prefix}=\"{uri}\"")).collect();
        format!("<?xml version=\"1.0\"?><s:Envelope{declared}><s:Body>{body}</s:Body></s:Envelope>")
    }

    /// The header with which to refuse a request, unless it passes HTTP Digest (RFC 7616) or need not.
    fn challenge(&self, request: &Request) -> Option<String> {
        let (algorithm, hash): (_, fn(String) -> String) = match self.habits.login {
            OnvifLogin::Token | OnvifLogin::Open => return None,
            OnvifLogin::Sha256Digest => ("SHA-256", |text| format!("{:x}", Sha256::digest(text))),
            OnvifLogin::Md5Digest | OnvifLogin::Both => ("MD5", |text| format!("{:x}", Md5::digest(text))),
        };
        let given = request.header("Authorization");
        let [count, own_nonce, response] =
            ["nc", "cnonce", "response"].map(|key| value_of(given, key).unwrap_or(""));
        let who = hash(format!("{}:cam:{}", OnvifCamera::USER, OnvifCamera::PASSWORD));
        let what = hash(format!("POST:{}", request.url));
        if response == hash(format!("{who}:n0:{count}:{own_nonce}:auth:{what}")) {
            return None;
        }
        self.state().wrong_logins += usize::from(!given.is_empty());
        Some(format!(
            "WWW-Authenticate: Digest realm=\"cam\", qop=\"auth\", nonce=\"n0\", algorithm={algorithm}\r\n"
        ))
    }

    fn accepts_token(&self, request: &str) -> bool {
        if !matches!(self.habits.login, OnvifLogin::Token | OnvifLogin::Both) {
            return true;
        }
        let [user, proof, nonce, created] =
            ["Username", "Password", "Nonce", "Created"].map(|name| text_of(request, name).unwrap_or(""));
        let nonce = BASE64_STANDARD.decode(nonce).unwrap_or_default();
        let joined = [&nonce, created.as_bytes(), OnvifCamera::PASSWORD.as_bytes()].concat();
        let is_timely =
            created.parse::<jiff::Timestamp>().is_ok_and(|it| (it.as_second() - self.now()).abs() < 30);
        let is_accepted = user == OnvifCamera::USER
            && proof == BASE64_STANDARD.encode(digest(&SHA1_FOR_LEGACY_USE_ONLY, &joined))
            && is_timely
            && !(self.habits.strict_token && (nonce.len() > 16 || created.contains('.')));
        self.state().wrong_logins += usize::from(!is_accepted && !proof.is_empty());
        is_accepted
    }
}
