//! The order of joins, and the side of each that is kept in a hash table.

use std::rc::Rc;

use super::join_graph::JoinGraph;

/// Trying every tree takes about 3^n steps.
const EXHAUSTIVE_RELATIONS: usize = 9;

/// What a row costs to store and to find, where one costs 1 to scan or to look for.
const STORE: f64 = 8.0;
const MATCH: f64 = 4.0;

pub struct Tree {
    pub shape: Shape,
    pub relations: u64,
    pub rows: f64,
    cost: f64,
}

pub enum Shape {
    Scan(usize),
    Join { probe: Rc<Tree>, build: Rc<Tree> },
}

/// The cheapest tree that is found. The graph must have a relation.
pub fn best(graph: &JoinGraph) -> Rc<Tree> {
    let mut trees: Vec<_> = (0..graph.filters.len())
        .map(|relation| Rc::new(scan(graph, relation)))
        .collect();
    while trees.len() > EXHAUSTIVE_RELATIONS {
        join_smallest(graph, &mut trees);
    }
    exhaustive(graph, &trees)
}

fn scan(graph: &JoinGraph, relation: usize) -> Tree {
    let (cost, rows) = graph.scan_rows(relation);
    Tree {
        shape: Shape::Scan(relation),
        relations: 1 << relation,
        rows: rows.max(1.0),
        cost,
    }
}

fn join(graph: &JoinGraph, a: &Rc<Tree>, b: &Rc<Tree>) -> Tree {
    let (probe, build) = if a.rows < b.rows { (b, a) } else { (a, b) };
    let (matching, passing) = graph.join_selectivities(probe.relations, build.relations);
    let matches = probe.rows * build.rows * matching;
    Tree {
        shape: Shape::Join {
            probe: probe.clone(),
            build: build.clone(),
        },
        relations: probe.relations | build.relations,
        rows: (matches * passing).max(1.0),
        cost: probe.cost + build.cost + probe.rows + STORE * build.rows + MATCH * matches,
    }
}

/// Joins the two trees that give the fewest rows.
fn join_smallest(graph: &JoinGraph, trees: &mut Vec<Rc<Tree>>) {
    let pairs = (0..trees.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
    let joins = pairs.map(|(a, b)| join(graph, &trees[a], &trees[b]));
    let smallest = joins
        .min_by(|a, b| a.rows.total_cmp(&b.rows))
        .expect("there are two trees");
    trees.retain(|tree| tree.relations & smallest.relations == 0);
    trees.push(Rc::new(smallest));
}

/// Finds the best tree for each set of leaves from those for its subsets.
fn exhaustive(graph: &JoinGraph, leaves: &[Rc<Tree>]) -> Rc<Tree> {
    // The tree of a set is at the set's bits less 1.
    let mut best: Vec<Rc<Tree>> = Vec::new();
    for set in 1usize..1 << leaves.len() {
        let subsets = std::iter::successors(Some(set), |subset| Some(subset.checked_sub(1)? & set));
        // Each way to split it comes once, as the part that has the highest member.
        let parts = subsets.skip(1).take_while(|part| part > &(set ^ part));
        let joins = parts.map(|part| join(graph, &best[part - 1], &best[(set ^ part) - 1]));
        let cheapest = joins.min_by(|a, b| a.cost.total_cmp(&b.cost));
        best.push(cheapest.map_or_else(|| leaves[set.ilog2() as usize].clone(), Rc::new));
    }
    best.pop().expect("there is a relation")
}
