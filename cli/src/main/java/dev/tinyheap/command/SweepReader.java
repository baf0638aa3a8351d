package dev.tinyheap.command;

import dev.tinyheap.agent.probe.ErrorKind;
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
    for (Field type : json.get("coverage").items()) {
      for (Field line : type.get("lines").items()) {
        StackTraceElement frame =
            new StackTraceElement(
                type.get("class").text(),
                line.get("method").text(),
                null,
                line.get("line").integer());
        SweepResults.Outcome outcome = line.get("outcome").constant(SweepResults.Outcome.class);
        // Earlier releases failed only allocations.
        Field errors =
            line.get("errors")
                .or(outcome == SweepResults.Outcome.NOT_TRIED ? List.of() : List.of("ALLOCATION"));
        sweep.cover(
            List.of(frame),
            new SweepResults.Result(
                outcome,
                line.get("reason").or("").text(),
                errors.items().stream()
                    .map(each -> each.constant(ErrorKind.class))
                    .collect(Collectors.toSet())));
      }
    }
  }
}
