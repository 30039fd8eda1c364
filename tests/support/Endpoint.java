import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetSocketAddress;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.Executors;
import org.apache.jena.query.*;
import org.apache.jena.riot.Lang;
import org.apache.jena.riot.RDFDataMgr;
import org.apache.jena.tdb2.TDB2;
import org.apache.jena.tdb2.TDB2Factory;
import org.apache.jena.update.UpdateAction;

/** Jena's engine on a loopback port, with one dataset under each of the paths /arq, /tdb2 and /union. */
public class Endpoint {
  public static void main(String[] arguments) throws IOException {
    System.setProperty("sun.net.httpserver.nodelay", "true");
    Dataset union = TDB2Factory.createDataset();
    union.getContext().set(TDB2.symUnionDefaultGraph, true);
    var datasets = Map.of("/arq", DatasetFactory.createTxnMem(), "/tdb2", TDB2Factory.createDataset(), "/union", union);
    var server = HttpServer.create(new InetSocketAddress("127.0.0.1", Integer.parseInt(arguments[0])), 0);
    datasets.forEach((path, dataset) -> server.createContext(path, exchange -> serve(dataset, exchange)));
    server.setExecutor(Executors.newFixedThreadPool(4));
    server.start();
    System.out.println("Listening");
  }

  static void serve(Dataset dataset, HttpExchange exchange) throws IOException {
    Map<String, String> form = new HashMap<>();
    String sent = new String(exchange.getRequestBody().readAllBytes(), StandardCharsets.UTF_8);
    for (String field : (exchange.getRequestURI().getRawQuery() + "&" + sent).split("&")) {
      String[] pair = field.split("=", 2);
      form.put(pair[0], URLDecoder.decode(pair[pair.length - 1], StandardCharsets.UTF_8));
    }
    var body = new ByteArrayOutputStream();
    String type = "text/plain";
    int status = 200;
    try {
      if (form.containsKey("update")) {
        dataset.executeWrite(() -> UpdateAction.parseExecute(form.get("update"), dataset));
      } else {
        type = dataset.calculateRead(() -> answer(dataset, QueryFactory.create(form.get("query")), body));
      }
    } catch (RuntimeException | StackOverflowError fault) {
      status = 400;
      body.reset();
      body.write(fault.toString().getBytes(StandardCharsets.UTF_8));
    }
    exchange.getResponseHeaders().set("Content-Type", type);
    exchange.sendResponseHeaders(status, body.size() == 0 ? -1 : body.size());
    body.writeTo(exchange.getResponseBody());
    exchange.close();
  }

  static String answer(Dataset dataset, Query query, OutputStream body) {
    try (var execution = QueryExecutionFactory.create(query, dataset)) {
      if (query.isConstructType()) {
        RDFDataMgr.write(body, execution.execConstruct(), Lang.NTRIPLES);
        return "application/n-triples";
      }
      if (query.isAskType()) {
        ResultSetFormatter.outputAsJSON(body, execution.execAsk());
      } else {
        ResultSetFormatter.outputAsJSON(body, execution.execSelect());
      }
      return "application/sparql-results+json";
    }
  }
}
