package dev.tinyheap.command;

import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.core.finding.Coverage;
import dev.tinyheap.core.finding.SweepResults;
import java.util.List;
import java.util.stream.Collectors;

/** Reads the {@code sweep} of a {@code summary.json}. */
final class SweepReader {
  private SweepReader() {}

  static void read(Field json, SweepResults sweep) {
    sweep.ran = true;
    sweep.tests = json.get("tests").count();
    sweep.runs = json.get("runs").count();
    sweep.millis = json.get("millis").or(0).count();
    sweep.hangs.addAll(json.get("hangs").texts());
    for (Field suspect : json.get("suspects").items()) {
      sweep.addSuspect(
          new SweepResults.Suspect(
              suspect.get("injected").or("ALLOCATION").constant(ErrorKind.class),
              suspect.get("title").text(),
              suspect.get("blamed").text(),
              suspect.get("reason").text(),
              suspect.get("message").text(),
              suspect.get("test").text(),
              suspect.get("replay").text()));
    }
    for (Field test : json.get("unswept").items()) {
      sweep.unswept.put(test.get("test").text(), test.get("reason").text());
    }
    for (Field test : json.get("costliest").items()) {
      sweep.costs.merge(test.get("test").text(), test.get("millis").count(), Long::sum);
    }
    for (Field type : json.get("coverage").items()) {
      for (Field line : type.get("lines").items()) {
        sweep.coverage.cover(frame(type, line), type.get("own").or(true).isTrue(), result(line));
      }
    }
    json.get("unreached").items().forEach(line -> sweep.coverage.addUnreached(frame(line, line)));
  }

  private static StackTraceElement frame(Field type, Field line) {
    return new StackTraceElement(
        type.get("class").text(),
        line.get("method").text(),
        type.get("file").isPresent() ? type.get("file").text() : null,
        line.get("line").integer());
  }

  /**
   * Earlier releases failed only allocations, and did not tell a line at fault from its callers.
   */
  private static Coverage.Result result(Field line) {
    Coverage.Outcome outcome = line.get("outcome").constant(Coverage.Outcome.class);
    Field errors =
        line.get("errors")
            .or(outcome == Coverage.Outcome.NOT_TRIED ? List.of() : List.of("ALLOCATION"));
    return new Coverage.Result(
        outcome,
        line.get("reason").or("").text(),
        errors.items().stream()
            .map(each -> each.constant(ErrorKind.class))
            .collect(Collectors.toSet()),
        line.get("atFault").or(outcome.compareTo(Coverage.Outcome.SUSPECT) >= 0).isTrue(),
        line.get("leadsTo").texts(),
        line.get("tests").texts());
  }
}
