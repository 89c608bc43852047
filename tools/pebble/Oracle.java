import com.fasterxml.jackson.core.type.TypeReference;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.pebbletemplates.pebble.PebbleEngine;
import io.pebbletemplates.pebble.loader.StringLoader;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.StringWriter;
import java.nio.charset.StandardCharsets;
import java.util.Locale;
import java.util.Map;
import java.util.TimeZone;

/** Renders with real Pebble. Each line in is {template, context}; each out is {output} or {error}. */
public final class Oracle {
  private record Request(String template, Map<String, Object> context) {}

  private Oracle() {}

  public static void main(String[] args) throws IOException {
    Locale.setDefault(Locale.US);
    TimeZone.setDefault(TimeZone.getTimeZone("UTC"));
    var json = new ObjectMapper().enable(DeserializationFeature.USE_LONG_FOR_INTS);
    var engine = new PebbleEngine.Builder().loader(new StringLoader()).cacheActive(false).build();
    var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String line; (line = input.readLine()) != null; ) {
      var response = render(engine, json.readValue(line, new TypeReference<Request>() {}));
      System.out.write(json.writeValueAsBytes(response));
      System.out.println();
    }
  }

  private static Map<String, String> render(PebbleEngine engine, Request request) {
    try {
      var output = new StringWriter();
      engine.getTemplate(request.template()).evaluate(output, request.context());
      return response("output", output);
    } catch (IOException | RuntimeException | OutOfMemoryError failure) {
      return response("error", failure);
    }
  }

  /** Half of a surrogate pair becomes '?', as it would on the wire. */
  private static Map<String, String> response(String key, Object text) {
    var bytes = text.toString().getBytes(StandardCharsets.UTF_8);
    return Map.of(key, new String(bytes, StandardCharsets.UTF_8));
  }
}
