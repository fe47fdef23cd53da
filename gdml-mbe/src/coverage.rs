//! Which kinds of fragment a structure has, and which terms take them.

use crate::Expansion;

/// One kind of fragment that a structure's entities can form.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct FragmentKind {
    /// The component of each of its entities.
    pub components: Vec<String>,
    /// The terms that take it. With none it adds nothing, and with several it counts in each.
    pub terms: Vec<usize>,
}

impl Expansion {
    /// Every kind of fragment of up to `max_order` entities, lowest orders first.
    pub fn fragment_kinds(&self, max_order: usize) -> Vec<FragmentKind> {
        let classes = self.classes(max_order);
        let mut kinds = Vec::new();
        // Each choice is an ascending list of classes, with repeats.
        let mut choices = vec![Vec::new()];
        for _ in 0..max_order.min(self.partition().n_entities()) {
            let longer = |choice: &Vec<usize>| {
                let next = choice.last().copied().unwrap_or(0)..classes.len();
                next.map(|class| [choice.as_slice(), &[class]].concat()).collect::<Vec<_>>()
            };
            choices = choices.iter().flat_map(longer).collect();
            let examples = choices.iter().filter_map(|choice| example(&classes, choice));
            kinds.extend(examples.map(|entities| self.kind_of(&entities)));
        }
        kinds
    }

    /// Up to `most` entities from each class of those that fit the same slots.
    fn classes(&self, most: usize) -> Vec<Vec<usize>> {
        let alike =
            |a, b| self.slot_matches.iter().all(|matches| matches.slots(a).eq(matches.slots(b)));
        let mut classes: Vec<Vec<usize>> = Vec::new();
        for entity in 0..self.partition().n_entities() {
            match classes.iter_mut().find(|class| alike(class[0], entity)) {
                Some(class) if class.len() < most => class.push(entity),
                Some(_) => {}
                None => classes.push(vec![entity]),
            }
        }
        classes
    }

    fn kind_of(&self, entities: &[usize]) -> FragmentKind {
        let takes = |&term: &usize| self.slot_matches[term].arrange(entities).is_some();
        FragmentKind {
            components: entities.iter().map(|&entity| self.partition().component(entity)).collect(),
            terms: (0..self.terms().len()).filter(takes).collect(),
        }
    }
}

/// Distinct entities of the chosen classes, if these have enough.
fn example(classes: &[Vec<usize>], choice: &[usize]) -> Option<Vec<usize>> {
    let runs = choice.chunk_by(|a, b| a == b).map(|run| classes[run[0]].get(..run.len()));
    Some(runs.collect::<Option<Vec<_>>>()?.concat())
}
