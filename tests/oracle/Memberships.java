import java.io.BufferedReader;
import java.io.File;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.semanticweb.HermiT.Reasoner;
import org.semanticweb.HermiT.model.Atom;
import org.semanticweb.HermiT.model.AtomicConcept;
import org.semanticweb.HermiT.model.Individual;
import org.semanticweb.HermiT.tableau.Node;
import org.semanticweb.HermiT.tableau.ReasoningTaskDescription;
import org.semanticweb.HermiT.tableau.Tableau;
import org.semanticweb.owlapi.apibinding.OWLManager;
import org.semanticweb.owlapi.model.OWLOntology;

/**
 * Reads one ontology path a line. For each, prints "member INDIVIDUAL CLASS" lines and then "consistent",
 * or only "inconsistent", or only "refused REASON".
 *
 * <p>HermiT's instance retrieval is not used. A membership is printed once its negation is unsatisfiable,
 * or once it was derived without any choice; it is dropped once a model lacks it.
 */
public class Memberships {
    private final Tableau tableau;
    private final Map<Individual, Node> nodes = new HashMap<>();
    private final Set<Atom> open = new LinkedHashSet<>();

    private Memberships(OWLOntology ontology) {
        tableau = new Reasoner(ontology).getTableau();
        for (var named : ontology.getIndividualsInSignature()) {
            var individual = Individual.create(named.getIRI().toString());
            nodes.put(individual, null);
            for (var type : ontology.getClassesInSignature()) {
                if (!type.isBuiltIn()) {
                    open.add(Atom.create(AtomicConcept.create(type.getIRI().toString()), individual));
                }
            }
        }
    }

    private boolean hasModelWithout(Set<Atom> denied) {
        nodes.replaceAll((individual, node) -> null);
        var task = new ReasoningTaskDescription(false, "membership");
        if (!tableau.isSatisfiable(true, true, null, denied, null, null, nodes, task)) {
            return false;
        }
        open.removeIf(atom -> !tableau.getExtensionManager().containsConceptAssertion(type(atom), node(atom).getCanonicalNode()));
        return true;
    }

    private boolean neededNoChoice(Atom atom) {
        var node = node(atom);
        var choices = tableau.getExtensionManager().getConceptAssertionDependencySet(type(atom), node.getCanonicalNode());
        return !node.isMerged() && choices.isEmpty();
    }

    private static AtomicConcept type(Atom atom) {
        return (AtomicConcept) atom.getDLPredicate();
    }

    private Node node(Atom atom) {
        return nodes.get((Individual) atom.getArgument(0));
    }

    private List<String> answer() {
        if (!hasModelWithout(Set.of())) {
            return List.of("inconsistent");
        }
        var entailed = new LinkedHashSet<Atom>();
        open.stream().filter(this::neededNoChoice).forEach(entailed::add);
        open.removeAll(entailed);
        while (!open.isEmpty()) {
            var atom = open.iterator().next();
            open.remove(atom);
            if (!hasModelWithout(Set.of(atom))) {
                entailed.add(atom);
            }
        }
        var lines = new ArrayList<String>();
        for (var atom : entailed) {
            lines.add("member " + ((Individual) atom.getArgument(0)).getIRI() + " " + type(atom).getIRI());
        }
        lines.add("consistent");
        return lines;
    }

    public static void main(String[] arguments) throws Exception {
        var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        System.out.println("ready");
        for (String path; (path = input.readLine()) != null; ) {
            try {
                var ontology = OWLManager.createOWLOntologyManager().loadOntologyFromOntologyDocument(new File(path));
                System.out.println(String.join("\n", new Memberships(ontology).answer()));
            } catch (Exception | AssertionError | VirtualMachineError problem) {
                System.out.println("refused " + problem.toString().replaceAll("\\s+", " "));
            }
        }
    }
}
