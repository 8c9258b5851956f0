//! Overlays: who is whose neighbour.

use std::path::Path;

use petgraph::unionfind::UnionFind;

use super::edge_table;
use super::element::{Element, ElementKind, GraphError};
use super::language::GraphText;
use crate::formats::facts::{Facts, Loaded, counted};
use crate::formats::names::NameInterner;
use crate::model::InputError;

/// An undirected graph. Nodes are numbered as they first appear.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edges {
    pub nodes: usize,
    /// Each once, in order, with the lesser node first.
    pub edges: Vec<(u32, u32)>,
}

/// Reads a table with two nodes' names in each row, or a graph in any of the languages.
pub fn read_edges(path: &Path) -> Result<Loaded<Edges>, InputError> {
    let mut facts = Facts::new("edges", path);
    let mut nodes = NameInterner::default();
    let mut edges = Vec::new();
    if let Some(text) = GraphText::read(path, &mut facts)? {
        let parsed = text.parse(&mut |element| add(element, &mut nodes, &mut edges));
        parsed.map_err(|fault| text.locate(fault, path))?;
    } else {
        let mut table = edge_table::open("edges", path)?;
        let ([from, to], _) = edge_table::find_columns(&mut table, None)?;
        while table.advance()? {
            let a = nodes.number(table.required(from.index, "node")?);
            let b = nodes.number(table.required(to.index, "node")?);
            edges.push((a.min(b), a.max(b)));
        }
        facts = table.finish()?;
    }
    facts.warnings.extend(nodes.warnings("node"));
    let rows = edges.len();
    edges.retain(|(a, b)| a != b);
    let listed = edges.len();
    edges.sort_unstable();
    edges.dedup();
    if edges.is_empty() {
        return Err(facts.error("no edge joins two nodes", "write two different nodes on each line"));
    }
    if listed < rows {
        facts.assumed.push(format!("{} from a node to itself left out", counted(rows - listed, "edge")));
    }
    if edges.len() < listed {
        facts
            .assumed
            .push(format!("{} left out: edges go both ways", counted(listed - edges.len(), "repeated edge")));
    }
    let mut parts = UnionFind::new(nodes.len());
    let components = nodes.len() - edges.iter().filter(|&&(a, b)| parts.union(a, b)).count();
    if components > 1 {
        facts
            .warnings
            .push(format!("the overlay has {components} components, and no search crosses between them"));
    }
    facts.nodes = Some(nodes.len());
    facts.edges = Some(rows);
    facts.components = Some(components);
    Ok(Loaded { value: Edges { nodes: nodes.len(), edges }, facts })
}

fn add(
    element: &Element<'_>,
    nodes: &mut NameInterner,
    edges: &mut Vec<(u32, u32)>,
) -> Result<(), GraphError> {
    match element.kind {
        ElementKind::Graph => {}
        ElementKind::Node => {
            nodes.number(element.required("id")?);
        }
        ElementKind::Edge => {
            let a = nodes.number(element.required("source")?);
            let b = nodes.number(element.required("target")?);
            edges.push((a.min(b), a.max(b)));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use crate::formats::testing::{assert_noted, assert_refused, edges};

    #[test]
    fn edges_go_both_ways_and_count_once() {
        let read = edges("# a crawl\n7\t3\n3\t7\n3\t3\n8\t9\n").unwrap();
        assert_eq!((read.value.nodes, read.value.edges), (4, vec![(0, 1), (2, 3)]));
        assert_noted(&read.facts.warnings, "2 components");
    }

    #[test]
    fn words_are_names_unless_they_are_a_header() {
        for text in ["a b\n1 b\n", "Source,Target\na,b\nc,b\n", "u,v\n1,2\n3,2\n"] {
            assert_eq!(edges(text).unwrap().value.edges, [(0, 1), (1, 2)], "{text}");
        }
    }

    #[test]
    fn commas_in_names_between_spaces_part_nothing() {
        for text in [
            "Aville,+Land1 Btown,+Land2 7\nBtown,+Land2 Cburg,+Land3 3\nCburg,+Land3 Aville,+Land1 5\n",
            "A,+X B,+Y\nB,+Y C,+Z\nC,+Z A,+X\n",
            "Paris,FR London 7\nLondon Oslo,NO 3\nOslo,NO Paris,FR 5\nParis,FR Oslo,NO 5\n",
            "Site 1,Site 2\nSite 2,Site 3\nSite 3,Site 1\n",
        ] {
            let read = edges(text).unwrap().value;
            assert_eq!((read.nodes, read.edges), (3, vec![(0, 1), (0, 2), (1, 2)]), "{text}");
        }
    }

    #[test]
    fn an_overlay_may_be_in_any_language_of_graphs() {
        for text in [
            "graph [\n node [ id 0 ]\n node [ id 1 ]\n edge [ source 0 target 1 ]\n]\n",
            "<graphml><graph><node id='a'/><node id='b'/><edge source='b' target='a'/></graph></graphml>",
            "2 1\n0 5 5\n1 9 9\n0 1 6\n",
        ] {
            let read = edges(text).unwrap().value;
            assert_eq!((read.nodes, read.edges), (2, vec![(0, 1)]), "{text}");
        }
    }

    #[test]
    fn a_language_that_is_not_read_is_refused_by_name() {
        assert_refused(edges("graph G {\na -- b\n}\n"), None, "DOT");
        assert_refused(edges("*Vertices 2\n1 a\n2 b\n*Edges\n1 2\n"), None, "Pajek");
        assert_refused(edges("%%MatrixMarket matrix coordinate\n2 2 1\n1 2\n"), None, "Matrix Market");
    }

    #[test]
    fn an_edge_needs_two_nodes() {
        assert_refused(edges("1 2\n3\n"), Some(2), "no node in column 2");
    }
}
