//! A code as a path through a lattice, and the band of the lattice around a path.

use std::collections::HashSet;

/// A kind of trellis level. A plain code's information level is a joint one with no prior.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    LowEntropy,
    Frozen,
    Joint,
}

/// A level, with the source and channel positions that come next when it is reached.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Step {
    pub kind: Kind,
    pub source: u16,
    pub channel: u16,
}

/// A code's levels, in the trellis's order. Shortened positions check nothing, so channel positions
/// count only the others.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Path(pub Vec<Step>);

impl Path {
    /// That of two rising sets. A plain code has an empty source.
    pub fn of(
        high_entropy_set: &[usize],
        source_length: usize,
        information_set: &[usize],
        channel_length: usize,
    ) -> Self {
        let (mut steps, mut place) = (Vec::new(), Place::default());
        for bit in 0..=information_set.len() {
            let source = high_entropy_set.get(bit).copied().unwrap_or(source_length) as i32;
            let channel = information_set.get(bit).copied().unwrap_or(channel_length) as i32;
            let runs = [
                (Kind::LowEntropy, source - place.source),
                (Kind::Frozen, channel - place.channel),
                (Kind::Joint, i32::from(bit < information_set.len())),
            ];
            for (kind, length) in runs {
                for _ in 0..length {
                    steps.push(place.step(kind));
                    place = place.moved(kind, 1);
                }
            }
        }
        Self(steps)
    }

    /// The levels that make up the high-entropy set and the information set.
    pub fn joint_steps(&self) -> impl Iterator<Item = &Step> {
        self.0.iter().filter(|step| step.kind == Kind::Joint)
    }
}

/// Which codes a search may choose from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Family {
    Plain,
    DoubleWithAnyK,
    DoubleWithFixedK,
}

impl Family {
    fn kinds(self) -> &'static [Kind] {
        match self {
            Self::Plain => &[Kind::Frozen, Kind::Joint],
            _ => &[Kind::LowEntropy, Kind::Frozen, Kind::Joint],
        }
    }

    /// Where K is free, paths meet whatever their counts of joint levels.
    fn moved(self, place: Place, kind: Kind, steps: i32) -> Place {
        let place = place.moved(kind, steps);
        if self == Self::DoubleWithAnyK { Place { joints: 0, ..place } } else { place }
    }
}

/// How many positions of each code, and how many joint levels, lie before a level.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Place {
    source: i32,
    channel: i32,
    joints: i32,
}

impl Place {
    fn moved(self, kind: Kind, steps: i32) -> Self {
        let if_so = |is_so: bool| if is_so { steps } else { 0 };
        Self {
            source: self.source + if_so(kind != Kind::Frozen),
            channel: self.channel + if_so(kind != Kind::LowEntropy),
            joints: self.joints + if_so(kind == Kind::Joint),
        }
    }

    fn step(self, kind: Kind) -> Step {
        Step { kind, source: self.source as u16, channel: self.channel as u16 }
    }
}

/// The trellis has a joint level's low-entropy levels before its frozen ones. So a place of a
/// D-Polar code is two nodes: one that may still take a low-entropy step, and then one that may
/// take the other kinds. Nodes sort by layer, and no edge joins two of one layer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Node {
    layer: i32,
    place: Place,
}

impl Node {
    fn new(place: Place, is_past_low_entropy: bool) -> Self {
        Self { layer: 2 * (place.source + place.channel) + i32::from(is_past_low_entropy), place }
    }

    /// The first node of a place.
    fn entering(place: Place, family: Family) -> Self {
        Self::new(place, family == Family::Plain)
    }

    fn successors(self, family: Family) -> [(Self, Option<Step>); 2] {
        let after = |kind| family.moved(self.place, kind, 1);
        let by = |kind| (Self::entering(after(kind), family), Some(self.place.step(kind)));
        match self.layer % 2 {
            0 => [by(Kind::LowEntropy), (Self::new(self.place, true), None)],
            _ => {
                let frozen = Some(self.place.step(Kind::Frozen));
                [(Self::new(after(Kind::Frozen), true), frozen), by(Kind::Joint)]
            }
        }
    }
}

/// A way into a node from an earlier one.
#[derive(Debug, Clone, Copy)]
pub(super) struct Edge {
    pub from: usize,
    /// `None` between the two nodes of a place.
    pub step: Option<Step>,
    pub is_on_path: bool,
}

/// The nodes that a pass visits, in its order. Every node lies on a way from the first to the last.
pub(super) struct Band {
    /// Whether it runs from the trellis's first level to its last.
    pub is_forward: bool,
    /// The edges into each node: none for the first, and else one or two.
    pub edges: Vec<Vec<Edge>>,
    /// Each node's layer. Only which are equal matters.
    pub layers: Vec<i32>,
}

impl Band {
    /// It reaches `radius` steps from the path.
    pub fn around(path: &Path, family: Family, radius: usize) -> Self {
        let mut on_path = vec![Place::default()];
        for step in &path.0 {
            on_path.push(family.moved(on_path[on_path.len() - 1], step.kind, 1));
        }
        let end = on_path[on_path.len() - 1];
        let mut nodes: Vec<Node> = (near(&on_path, end, family, radius).into_iter())
            .flat_map(|place| [Node::entering(place, family), Node::new(place, true)])
            .collect();
        nodes.sort_unstable();
        nodes.dedup();
        let number = |node: Node| nodes.binary_search(&node).ok();

        // Keep the nodes that lead to the end, and of those the ones that the start leads to.
        let mut leads_to_end = vec![false; nodes.len()];
        for (at, node) in nodes.iter().enumerate().rev() {
            let mut next = node.successors(family).into_iter().filter_map(|(to, _)| number(to));
            leads_to_end[at] = *node == Node::new(end, true) || next.any(|to| leads_to_end[to]);
        }
        let mut band = Self { is_forward: true, edges: Vec::new(), layers: Vec::new() };
        let mut incoming = vec![Vec::new(); nodes.len()];
        let (mut path_node, mut path_steps) = (Node::entering(on_path[0], family), &path.0[..]);
        for (at, node) in nodes.iter().enumerate() {
            if incoming[at].is_empty() && *node != path_node {
                continue;
            }
            let is_low_entropy = |step: &Step| step.kind == Kind::LowEntropy;
            let next = path_steps.first().filter(|it| is_low_entropy(it) == (node.layer % 2 == 0));
            let taken = (*node == path_node).then_some(next.copied());
            for (to, step) in node.successors(family) {
                let Some(index) = number(to).filter(|&to| leads_to_end[to]) else { continue };
                let is_on_path = taken == Some(step);
                incoming[index].push(Edge { from: band.edges.len(), step, is_on_path });
                if is_on_path {
                    (path_node, path_steps) = (to, &path_steps[usize::from(step.is_some())..]);
                }
            }
            band.edges.push(std::mem::take(&mut incoming[at]));
            band.layers.push(node.layer);
        }
        band
    }

    /// The same nodes from the other end.
    pub fn reversed(&self) -> Self {
        let mut edges = vec![Vec::new(); self.len()];
        for (node, incoming) in self.edges.iter().enumerate() {
            for &edge in incoming {
                edges[self.mirror(edge.from)].push(Edge { from: self.mirror(node), ..edge });
            }
        }
        let layers = self.layers.iter().rev().copied().collect();
        Self { is_forward: !self.is_forward, edges, layers }
    }

    pub fn len(&self) -> usize {
        self.edges.len()
    }

    /// A node's number in the reversed band.
    pub fn mirror(&self, node: usize) -> usize {
        self.len() - 1 - node
    }

    /// The path that the last node's survivor took, given each node's surviving edge.
    pub fn trace(&self, survivors: &[Option<Edge>]) -> Path {
        let edges = std::iter::successors(survivors[self.len() - 1], |edge| survivors[edge.from]);
        let mut steps: Vec<Step> = edges.filter_map(|edge| edge.step).collect();
        if self.is_forward {
            steps.reverse();
        }
        Path(steps)
    }
}

/// The places within `radius` steps of a path, in no order.
fn near(on_path: &[Place], end: Place, family: Family, radius: usize) -> HashSet<Place> {
    let is_inside = |place: &Place| {
        (0..=end.source).contains(&place.source) && (0..=end.channel).contains(&place.channel)
    };
    let mut found: HashSet<Place> = on_path.iter().copied().collect();
    let mut rim = on_path.to_vec();
    // With a fixed K the lattice has a third dimension, so the same nodes reach less far.
    let radius = if family == Family::DoubleWithFixedK { radius.isqrt() + 1 } else { radius };
    for _ in 0..radius {
        let moves = family.kinds().iter().flat_map(|&kind| [(kind, 1), (kind, -1)]);
        let next = rim.iter().flat_map(|&place| {
            moves.clone().map(move |(kind, steps)| family.moved(place, kind, steps))
        });
        rim = next.filter(|place| is_inside(place) && found.insert(*place)).collect();
    }
    found
}
