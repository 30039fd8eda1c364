import java.util.Scanner;
import org.apache.jena.riot.Lang;
import org.apache.jena.riot.RDFDataMgr;
import org.apache.jena.shacl.ShaclValidator;

/** Reads paths of data and of shapes in turns, and writes each report followed by a form feed. */
public class Reports {
  public static void main(String[] arguments) {
    for (Scanner paths = new Scanner(System.in); paths.hasNextLine(); ) {
      var data = RDFDataMgr.loadGraph(paths.nextLine());
      var shapes = RDFDataMgr.loadGraph(paths.nextLine());
      RDFDataMgr.write(System.out, ShaclValidator.get().validate(shapes, data).getModel(), Lang.NTRIPLES);
      System.out.print('\f');
    }
    System.out.flush();
  }
}
