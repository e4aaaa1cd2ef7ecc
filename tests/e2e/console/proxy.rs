//! nginx, with Genlock under a sub-path.

use std::net::TcpStream;
use std::process::Command;

use tempfile::TempDir;

use crate::rig::*;

pub struct Proxy {
    /// The console's address.
    pub url: String,
    _nginx: Process,
    folder: TempDir,
}

impl Proxy {
    /// It refuses the paths that match the regular expression `barred`.
    pub fn before(server: &Server, barred: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let port = free_port();
        let upstream = &server.http;
        let spools = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
            .map(|use_| format!("{use_}_temp_path {use_};"));
        let config = format!(
            "daemon off; master_process off; pid pid; error_log stderr crit; events {{}}
             http {{
               {}
               log_format paths $request_uri;
               access_log off;
               server {{
                 listen 127.0.0.1:{port};
                 location / {{ access_log strays paths; return 404; }}
                 location ~ {barred} {{ return 502; }}
                 location /site/cctv/ {{ proxy_pass {upstream}/; proxy_set_header Host $http_host; }}
               }}
             }}",
            spools.concat()
        );
        std::fs::write(folder.path().join("nginx.conf"), config).unwrap();
        // Debian keeps it off an ordinary user's path.
        let mut command = Command::new("nginx");
        command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
        let nginx = Process::start(command.arg("-p").arg(folder.path()).args(["-c", "nginx.conf"]));
        wait_for("nginx", || TcpStream::connect(("127.0.0.1", port)).is_ok(), |&is_up| is_up);
        Self { url: format!("http://127.0.0.1:{port}/site/cctv/"), _nginx: nginx, folder }
    }

    /// The requests that went outside the sub-path, one to a line.
    pub fn strays(&self) -> String {
        std::fs::read_to_string(self.folder.path().join("strays")).unwrap()
    }
}
