//! Code that opens an asset through its gate, for each client that suits it. All take the key from
//! `AWS_ACCESS_KEY_ID` and `AWS_SECRET_ACCESS_KEY`.

use remit_gate::signing::{DEFAULT_REGION, encoded};
use serde::Serialize;

use super::serving::is_one_object;
use crate::policy::{AssetKind, storage};

#[derive(Serialize, utoipa::ToSchema)]
pub struct Snippet {
    pub client: &'static str,
    /// `python` or `shell`.
    pub language: &'static str,
    pub code: String,
}

/// A string of JSON is one of Python too.
fn python(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

fn shell(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

struct Target<'a> {
    endpoint: &'a str,
    scheme: &'a str,
    host: &'a str,
    uri: &'a str,
    /// With a slash at its end, unless it is one object's.
    path: String,
}

pub fn all(kind: AssetKind, uri: &str, endpoint: &str) -> Vec<Snippet> {
    let (scheme, host) = endpoint.split_once("://").unwrap_or_default();
    let path = uri.trim_start_matches(storage::SCHEME);
    let is_one = is_one_object(kind, uri);
    let path = if is_one {
        path.to_owned()
    } else {
        storage::as_folder(path)
    };
    let target = Target {
        endpoint,
        scheme,
        host,
        uri,
        path,
    };
    let ends_in =
        |endings: &[&str]| is_one && endings.iter().any(|end| uri.to_lowercase().ends_with(end));
    let snippet = |client, language, code| Snippet {
        client,
        language,
        code,
    };

    let mut snippets = Vec::new();
    if kind == AssetKind::Array {
        snippets.push(snippet("TileDB", "python", target.tiledb(kind)));
    }
    if ends_in(&[".csv", ".csv.gz", ".tsv", ".parquet", ".json", ".jsonl"]) {
        snippets.push(snippet("DuckDB", "python", target.duckdb()));
    }
    if ends_in(&[".parquet"]) {
        snippets.push(snippet("pyarrow", "python", target.pyarrow()));
    }
    if ends_in(&[".bam", ".cram", ".sam"]) {
        snippets.push(snippet("samtools", "shell", target.samtools()));
    }
    if is_one {
        snippets.push(snippet("curl", "shell", target.curl()));
    }
    snippets.push(snippet("boto3", "python", target.boto3(is_one)));
    snippets.push(snippet("rclone", "shell", target.rclone()));
    // Last, since a group may be a plain folder, which TileDB does not open.
    if kind.is_group() {
        snippets.push(snippet("TileDB", "python", target.tiledb(kind)));
    }
    snippets
}

impl Target<'_> {
    fn tiledb(&self, kind: AssetKind) -> String {
        let [scheme, host, uri] = [self.scheme, self.host, self.uri].map(python);
        let opening = if kind.is_group() {
            format!(
                "with tiledb.Group({uri}, ctx=ctx) as group:\n    print([member.uri for member in group])"
            )
        } else {
            format!(
                "with tiledb.open({uri}, ctx=ctx) as array:\n    print(array.schema, array.nonempty_domain())"
            )
        };
        format!(
            r#"import tiledb

ctx = tiledb.Ctx({{
    "vfs.s3.endpoint_override": {host},
    "vfs.s3.scheme": {scheme},
    "vfs.s3.region": "{DEFAULT_REGION}",
    "vfs.s3.use_virtual_addressing": "false",
}})
{opening}"#
        )
    }

    fn duckdb(&self) -> String {
        let [host, uri] = [self.host, self.uri].map(python);
        let is_https = if self.scheme == "https" {
            "True"
        } else {
            "False"
        };
        let reader = match self.uri.to_lowercase().rsplit('.').next() {
            Some("parquet") => "read_parquet",
            Some("json" | "jsonl") => "read_json",
            _ => "read_csv",
        };
        format!(
            r#"import os
import duckdb

duckdb.execute(
    "CREATE SECRET (TYPE s3, KEY_ID ?, SECRET ?, ENDPOINT ?, USE_SSL ?, URL_STYLE 'path')",
    [os.environ["AWS_ACCESS_KEY_ID"], os.environ["AWS_SECRET_ACCESS_KEY"], {host}, {is_https}],
)
print(duckdb.{reader}({uri}))"#
        )
    }

    fn pyarrow(&self) -> String {
        let [endpoint, path] = [self.endpoint, &self.path].map(python);
        format!(
            r#"from pyarrow import fs, parquet

s3 = fs.S3FileSystem(endpoint_override={endpoint}, region="{DEFAULT_REGION}")
print(parquet.read_table({path}, filesystem=s3))"#
        )
    }

    fn samtools(&self) -> String {
        let address = shell(&format!("s3+{}://{}", self.scheme, self.path));
        format!(
            "HTS_S3_HOST={} HTS_S3_ADDRESS_STYLE=path \\\n  samtools view -h {address}",
            shell(self.host)
        )
    }

    fn boto3(&self, is_one: bool) -> String {
        let (bucket, key) = self.path.split_once('/').unwrap_or_default();
        let name = key.rsplit('/').next().unwrap_or_default();
        let [endpoint, bucket, key, name] = [self.endpoint, bucket, key, name].map(python);
        let doing = if is_one {
            format!("s3.download_file({bucket}, {key}, {name})")
        } else {
            format!(
                "for page in s3.get_paginator(\"list_objects_v2\").paginate(Bucket={bucket}, Prefix={key}):\n    \
                 for item in page.get(\"Contents\", []):\n        print(item[\"Key\"], item[\"Size\"])"
            )
        };
        format!("import boto3\n\ns3 = boto3.client(\"s3\", endpoint_url={endpoint})\n{doing}")
    }

    fn curl(&self) -> String {
        let address = shell(&format!("{}/{}", self.endpoint, encoded(&self.path)));
        format!(
            r#"curl --fail-with-body --aws-sigv4 aws:amz:{DEFAULT_REGION}:s3 \
  --user "$AWS_ACCESS_KEY_ID:$AWS_SECRET_ACCESS_KEY" \
  --header 'x-amz-content-sha256: UNSIGNED-PAYLOAD' \
  {address}"#
        )
    }

    fn rclone(&self) -> String {
        let name = self
            .path
            .trim_end_matches('/')
            .rsplit('/')
            .next()
            .unwrap_or_default();
        format!(
            "rclone copyto --s3-provider Other --s3-env-auth --s3-endpoint {} \\\n  {} {}",
            shell(self.endpoint),
            shell(&format!(":s3:{}", self.path)),
            shell(&format!("./{name}"))
        )
    }
}
