import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.Set;
import org.semanticweb.HermiT.Reasoner;
import org.semanticweb.HermiT.model.Atom;
import org.semanticweb.HermiT.model.AtomicConcept;
import org.semanticweb.HermiT.model.Individual;
import org.semanticweb.HermiT.tableau.ReasoningTaskDescription;
import org.semanticweb.HermiT.tableau.Tableau;
import org.semanticweb.owlapi.apibinding.OWLManager;
import org.coode.owlapi.functionalparser.OWLFunctionalSyntaxOWLParser;
import org.semanticweb.owlapi.io.StringDocumentSource;

/**
 * Answers each line of its input with "yes", "no" or "error REASON".
 *
 * <p>"load ONTOLOGY" takes functional syntax. "consistent" asks whether that has a model, and "without CLASS
 * INDIVIDUAL" whether it has one in which the individual is outside the class.
 */
public class HermitDriver {
    public static void main(String[] arguments) throws Exception {
        var requests = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        var task = new ReasoningTaskDescription(false, "icv");
        Tableau tableau = null;
        for (String request = requests.readLine(); request != null; request = requests.readLine()) {
            String[] words = request.split(" ", request.startsWith("load ") ? 2 : 3);
            String reply;
            try {
                if (words[0].equals("load")) {
                    var manager = OWLManager.createOWLOntologyManager();
                    var ontology = manager.createOntology();
                    new OWLFunctionalSyntaxOWLParser().parse(new StringDocumentSource(words[1]), ontology);
                    tableau = new Reasoner(ontology).getTableau();
                    reply = "yes";
                } else {
                    Set<Atom> outside = words.length == 1
                        ? Set.of()
                        : Set.of(Atom.create(AtomicConcept.create(words[1]), Individual.create(words[2])));
                    reply = tableau.isSatisfiable(true, true, null, outside, null, null, null, task) ? "yes" : "no";
                }
            } catch (Throwable failure) {
                reply = "error " + String.valueOf(failure).replaceAll("\\s+", " ");
            }
            System.out.println(reply);
        }
    }
}
