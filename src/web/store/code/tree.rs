//! An archive's files as a tree, laid out for a template that cannot call itself.

use crate::access::views::store::files::CodeFile;

/// With more files than this, a folder starts closed unless the page shows something in it.
const MOST_UNFOLDED: usize = 40;

pub enum Node<'a> {
    Folder {
        name: &'a str,
        open: bool,
    },
    EndOfFolder,
    File {
        name: &'a str,
        index: usize,
        file: &'a CodeFile,
    },
}

/// `files` are in the order of their paths, which keeps each folder's together.
pub fn nodes<'a>(files: &'a [CodeFile], shown: &[&str]) -> Vec<Node<'a>> {
    let mut nodes = Vec::new();
    let mut entered: Vec<&str> = Vec::new();
    for (index, file) in files.iter().enumerate() {
        let mut folders: Vec<&str> = file.listed.path.split('/').collect();
        let name = folders.pop().unwrap_or_default();
        while !folders.starts_with(&entered) {
            entered.pop();
            nodes.push(Node::EndOfFolder);
        }
        for name in folders.into_iter().skip(entered.len()) {
            entered.push(name);
            let start = format!("{}/", entered.join("/"));
            let open =
                files.len() <= MOST_UNFOLDED || shown.iter().any(|path| path.starts_with(&start));
            nodes.push(Node::Folder { name, open });
        }
        nodes.push(Node::File { name, index, file });
    }
    nodes.extend(entered.iter().map(|_| Node::EndOfFolder));
    nodes
}
