package dev.tinyheap.examples;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.netty.buffer.PooledByteBufAllocator;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;
import org.springframework.core.ResolvableType;
import org.springframework.core.codec.CharSequenceEncoder;
import org.springframework.core.io.buffer.DataBufferUtils;
import org.springframework.core.io.buffer.NettyDataBufferFactory;
import org.springframework.http.codec.EncoderHttpMessageWriter;
import org.springframework.mock.http.server.reactive.MockServerHttpResponse;
import reactor.core.publisher.Mono;

/** Spring 5.3.1 loses an encoded body if writing it throws, as when its client has gone. */
class SpringAbortedTest {
  /** Nothing fails in this test. */
  static class Ordinary {
    @Test
    void writesABody() {
      var response =
          new MockServerHttpResponse(new NettyDataBufferFactory(new PooledByteBufAllocator(true)));
      response.setWriteHandler(body -> body.doOnNext(DataBufferUtils::release).then());

      new EncoderHttpMessageWriter<>(CharSequenceEncoder.textPlainOnly())
          .write(
              Mono.just("hello"), ResolvableType.forClass(String.class), null, response, Map.of())
          .block();

      assertThat(response.getHeaders().getContentLength()).isEqualTo(5);
    }
  }

  /** Returns what the sweep has to say of its suspects. */
  static List<String> suspects(Path reports) throws IOException {
    LauncherFactory.create()
        .execute(
            LauncherDiscoveryRequestBuilder.request()
                .selectors(DiscoverySelectors.selectClass(Ordinary.class))
                .configurationParameter("tinyheap.sweep", "true")
                .configurationParameter("tinyheap.testCode", "org.springframework.mock.*")
                .configurationParameter("tinyheap.report.dir", reports.toString())
                .build());
    JsonNode summary = new ObjectMapper().readTree(reports.resolve("summary.json").toFile());
    assertThat(summary.get("findings")).isEmpty();
    assertThat(summary.at("/sweep/coverage").findValues("errors").toString()).contains("CALLBACK");
    return summary.at("/sweep/suspects").findValuesAsText("message");
  }

  @Test
  @Tag("current")
  void aSweepSuspectsIt(@TempDir Path reports) throws IOException {
    assertThat(suspects(reports))
        .singleElement()
        .asString()
        .startsWith("AbstractServerHttpResponse.writeWith")
        .contains("when a callback throws", "leaked in 1 block");
  }

  @Test
  @Tag("fixed-2020")
  void isFixedFrom532(@TempDir Path reports) throws IOException {
    assertThat(suspects(reports)).isEmpty();
  }
}
