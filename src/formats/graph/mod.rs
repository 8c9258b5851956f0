//! Graphs: a network, with the latency along its shortest paths, or an overlay.

mod edge_table;
mod element;
mod generators;
mod gml;
mod graphml;
mod language;
mod links;
mod overlay;
mod paths;
mod source;

use self::language::GraphText;
use self::links::TopologyBuilder;
pub use self::overlay::{Edges, read_edges};
pub use self::source::GraphSource;
use super::{Facts, Loaded, SiteDelays};
use crate::model::InputError;

/// Reads a graph, and works out the delay between every two nodes.
pub fn read_graph(source: &GraphSource) -> Result<Loaded<SiteDelays>, InputError> {
    let path = &source.graph;
    let mut facts = Facts::new("graph", path);
    let mut links = TopologyBuilder::new(source);
    let network = match GraphText::read(path, &mut facts)? {
        Some(text) => text
            .parse(&mut |element| links.add(element))
            .and_then(|()| links.resolve(&mut facts))
            .map_err(|fault| text.locate(fault, path))?,
        None => {
            facts = edge_table::read(source, &mut links)?;
            links.resolve(&mut facts).map_err(|fault| fault.unlocated().in_source(path.display()))?
        }
    };
    let value = paths::shortest(&network, &mut facts)?;
    facts.median_rtt_ms = Some(value.median_rtt_ms());
    Ok(Loaded { value, facts })
}

#[cfg(test)]
mod tests {
    use crate::formats::testing::{assert_noted, assert_refused, graph, millis};

    /// Nodes 0, 1 and 2, and `edges` as source, target and attributes.
    fn three_nodes(flags: &str, edges: &[(u32, u32, &str)]) -> String {
        let edges: String =
            edges.iter().map(|(a, b, more)| format!("edge [ source {a} target {b} {more} ]\n")).collect();
        format!("graph [ {flags} node [ id 0 ] node [ id 1 ] node [ id 2 ]\n{edges}]")
    }

    #[test]
    fn delays_follow_the_shortest_path_and_a_self_loop_stays_within_its_node() {
        let text = three_nodes(
            "",
            &[(0, 1, "latency 1"), (2, 1, "delay \"2000 us\""), (0, 2, "latency 9"), (1, 1, "latency 7")],
        );
        assert_eq!(millis(graph(text, "")), [0.0, 1.0, 3.0, 1.0, 7.0, 2.0, 3.0, 2.0, 0.0]);
    }

    #[test]
    fn every_language_gives_the_same_delays() {
        let shadow = three_nodes(
            "",
            &[(0, 1, "latency \"10 milliseconds\""), (1, 2, "latency \"2500 microseconds\"")],
        );
        let brite = "Topology: ( 3 Nodes, 2 Edges )\nModel (1 - RTWaxman): 3 10 10\n\nNodes: (3)\n\
                     0 1 1 1 1 -1 RT_NODE\n1 5 5 1 1 -1 RT_NODE\n2 9 9 1 1 -1 RT_NODE\n\nEdges: (2):\n\
                     0 0 1 5.6 10 7.0 -1 -1 E_RT U\n1 1 2 5.6 2.5 7.0 -1 -1 E_RT U\n";
        for (text, keys) in [
            (shadow.as_str(), ""),
            (brite, ""),
            ("A,+X B,+Y 10\nB,+Y A,+X 10\nB,+Y C,+Z 2.5\nC,+Z B,+Y 2.5\n", ""),
            ("Source;Target;Cost;Delay (s)\na;b;1;0,01\nc;b;1;0,0025\n", ""),
            ("from,to,km,weight\na,b,1,10\nb,c,1,2.5\n", "attribute = 'weight'"),
            ("3 2\n0 1 1\n1 5 5\n2 9 9\n0 1 10000\n1 2 2500\n", "attribute = 'weight'\nunit = 'us'"),
        ] {
            let read = graph(text, keys);
            assert_eq!(read.as_ref().unwrap().facts.warnings, [""; 0], "{text}");
            assert_eq!(millis(read), [0.0, 10.0, 12.5, 10.0, 0.0, 2.5, 12.5, 2.5, 0.0], "{text}");
        }
        assert_refused(graph(brite.rsplit_once("1 1 2").unwrap().0, ""), Some(1), "cut short");
        assert_refused(graph("a b 1\nb c -1\n", ""), Some(2), "not a latency");
        assert_refused(graph("from,to,km\na,b,100\n", ""), None, "`attribute`");
    }

    #[test]
    fn coordinates_give_the_time_of_light_in_fibre() {
        // From the equator to a pole is 10,007.5 km on a sphere of radius 6,371 km.
        let text = "graph [ node [ id 0 Latitude 0 Longitude 30 ] node [ id 1 lat 90 lon 0 ] edge [ source 0 target 1 ] ]";
        assert!((millis(graph(text, ""))[1] - 50.0377).abs() < 1e-3);
    }

    #[test]
    fn graphml_has_declared_keys_with_defaults() {
        let text = "<graphml><key id='d0' for='edge' attr.name='latency_us'><default>4000</default></key>
            <key id='d1' for='node' attr.name='id'/><graph edgedefault='undirected'>
            <edge source='R&amp;D' target='b'><data key='d0'> 1000 </data></edge><edge source='b' target='c'/>
            <node id='R&amp;D'><data key='d1'>b</data></node><node id='b'/><node id='c'/></graph></graphml>";
        assert_eq!(millis(graph(text, ""))[..3], [0.0, 1.0, 5.0]);
    }

    #[test]
    fn the_fastest_of_parallel_edges_counts() {
        let read =
            graph(three_nodes("", &[(0, 1, "latency 5"), (1, 0, "latency 3"), (1, 2, "latency 1")]), "");
        assert_noted(&read.as_ref().unwrap().facts.warnings, "1 parallel edge ");
        assert_eq!(millis(read)[1], 3.0);
    }

    #[test]
    fn an_edge_that_cannot_be_measured_takes_the_median_or_the_fallback() {
        let text = three_nodes("", &[(0, 1, "latency 5"), (1, 2, "")]);
        assert_noted(&graph(&text, "").unwrap().facts.warnings, "without coordinates");
        assert_eq!(millis(graph(&text, ""))[2], 10.0);
        assert_eq!(millis(graph(&text, "fallback = '1 ms'"))[2], 6.0);
        assert_refused(graph(three_nodes("", &[(0, 1, "")]), ""), None, "`fallback");
    }

    #[test]
    fn separate_components_are_as_far_apart_as_the_longest_path() {
        let read = graph(three_nodes("", &[(0, 1, "latency 5")]), "");
        assert_noted(&read.as_ref().unwrap().facts.warnings, "2 components");
        assert_eq!(millis(read)[6..], [5.0, 5.0, 0.0]);
    }

    #[test]
    fn directed_edges_go_one_way_unless_there_is_no_way_back() {
        let text =
            three_nodes("directed 1", &[(0, 1, "latency 1"), (1, 0, "latency 4"), (1, 2, "latency 2")]);
        assert_eq!(millis(graph(text, "")), [0.0, 1.0, 3.0, 4.0, 0.0, 2.0, 3.0, 2.0, 0.0]);
    }

    #[test]
    fn any_attribute_in_any_unit_can_be_the_latency() {
        let text = three_nodes("", &[(0, 1, "weight 0.25 latency 1")]);
        assert_eq!(millis(graph(&text, "attribute = 'weight'\nunit = 's'"))[1], 250.0);
        assert_refused(graph(&text, "attribute = 'cost'"), None, "no edge has the attribute");
    }

    #[test]
    fn a_fault_is_refused_at_its_line() {
        for (text, words) in [
            ("graph [ node [ id 0 ]\nedge [ source 0 target 9 ] ]", "not in the graph"),
            ("graph [ node [ id 0 ]\nnode [ id 0 ] ]", "two nodes have the id"),
            ("graph [\nnode [ id 0 lat 91 ] ]", "`91` is not a latitude"),
            ("graph [ node [ id 0 ]\nedge [ source 0 target 0 latency -1 ] ]", "not a latency"),
            ("graph [ node [ id 0\nnode [ id 1 ] ]", "not closed"),
            ("graph [\nnode [ id 0", "not closed"),
            ("graph [ node [ id 0 ] ]\ngraph [ ]", "more than one graph"),
            ("<graphml><graph>\n<node id='a'></graph>", "malformed"),
            ("<graphml>\n<graph><node id='a'/>", "not closed"),
        ] {
            assert_refused(graph(text, ""), Some(2), words);
        }
    }

    #[test]
    fn nesting_and_size_have_limits() {
        assert_refused(graph("a [ ".repeat(100_000), ""), Some(1), "more than 64 levels");
        assert_refused(graph("<a>".repeat(100_000), ""), Some(1), "more than 64 levels");
        let nodes: String = (0..5_001).map(|id| format!("node [ id {id} ] ")).collect();
        assert_refused(graph(format!("graph [ {nodes} ]"), ""), Some(1), "more than 5000 nodes");
    }
}
