package dev.tinyheap.junit;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.core.finding.Coverage;
import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.report.ReportFolder;
import dev.tinyheap.core.source.ProjectFiles;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.openqa.selenium.By;
import org.openqa.selenium.Keys;
import org.openqa.selenium.OutputType;
import org.openqa.selenium.WebElement;
import org.openqa.selenium.chrome.ChromeDriver;
import org.openqa.selenium.chrome.ChromeDriverService;
import org.openqa.selenium.chrome.ChromeOptions;
import org.openqa.selenium.interactions.Actions;

/** Opens real reports in headless Chromium. Screenshots go to target/screenshots. */
class PageIT {
  private static ChromeDriver browser;

  @TempDir Path folder;

  @BeforeAll
  static void start() {
    ChromeOptions options =
        new ChromeOptions()
            .setBinary(onPath("chromium"))
            .addArguments(
                "--headless",
                "--disable-gpu",
                "--disable-quic",
                "--no-first-run",
                "--disable-background-networking",
                "--disable-component-update",
                "--disable-sync",
                "--window-size=1120,1300");
    if (System.getProperty("user.name").equals("root")) {
      options.addArguments("--no-sandbox"); // Chromium does not start as root without it.
    }
    browser =
        new ChromeDriver(
            new ChromeDriverService.Builder().usingDriverExecutable(onPath("chromedriver")).build(),
            options);
  }

  @AfterAll
  static void stop() {
    if (browser != null) {
      browser.quit();
    }
  }

  private static File onPath(String program) {
    return Pattern.compile(File.pathSeparator)
        .splitAsStream(System.getenv("PATH"))
        .map(folder -> new File(folder, program))
        .filter(File::canExecute)
        .findFirst()
        .orElseThrow(
            () -> new IllegalStateException("The browser tests need " + program + " on the PATH."));
  }

  private void open(String name, String scheme) throws IOException {
    browser.executeCdpCommand(
        "Emulation.setEmulatedMedia",
        Map.of("features", List.of(Map.of("name", "prefers-color-scheme", "value", scheme))));
    browser.get(ReportCases.page(name, folder).toUri().toString());
    screenshot(name + "-" + scheme);
  }

  private static void screenshot(String name) throws IOException {
    Files.write(
        Files.createDirectories(Path.of("target/screenshots")).resolve(name + ".png"),
        browser.getScreenshotAs(OutputType.BYTES));
  }

  private static WebElement find(String selector) {
    return browser.findElement(By.cssSelector(selector));
  }

  @Test
  void pointingAtABlockGivesItsSizeAndStack() throws IOException {
    open("everything", "light");
    assertThat(find("main > :first-child").getText()).contains("Failed", "777 bytes leaked");
    assertThat(browser.findElements(By.cssSelector("#chart .injected"))).hasSize(1);
    new Actions(browser).moveToElement(find(".strip .leak")).perform();
    assertThat(find("#inspector").getText()).contains("777 bytes", "leaked", Native.markedLine());
    new Actions(browser).moveToElement(find(".tiles .free")).perform();
    assertThat(find("#inspector").getText()).contains("bytes free").doesNotContain("ReportCases");
    assertThat(browser.executeScript("return performance.getEntriesByType('resource').length"))
        .isEqualTo(0L);
  }

  @Test
  void aSweepReadsWithoutColourOrAMouse() throws IOException {
    open("sweep", "light");
    assertThat(browser.findElements(By.cssSelector("tbody td")))
        .extracting(row -> row.getText().replaceAll("\\s+", " "))
        .containsExactly("\u21bb 1 \u2713 1+", "\u2713 2 \u2713 2+", "L 3 L 3+");
    new Actions(browser).sendKeys(Keys.TAB.toString().repeat(5)).perform();
    assertThat(find("#inspector").getText())
        .contains("allocation 3 fails (100 bytes): 16 bytes leaked", "ReportCases.sweep(");
  }

  @ParameterizedTest
  @CsvSource({"light,true", "dark,false"})
  void followsTheColourScheme(String scheme, boolean darkInk) throws IOException {
    open("everything", scheme);
    int contrast =
        red(find("body").getCssValue("background-color")) - red(find("body").getCssValue("color"));
    assertThat(darkInk ? contrast : -contrast).isGreaterThan(180);
  }

  private static int red(String colour) {
    return Integer.parseInt(colour.replaceAll("\\D*(\\d+).*", "$1"));
  }

  @Test
  void theIndexOfAThousandFindingsCanBeFilteredAndLeadsToATest() throws IOException {
    Launch.of(
        folder,
        List.of(SuiteCases.Overflowing.class, SuiteCases.Sprawling.class),
        "tinyheap.suite=true",
        "tinyheap.leakWaitMillis=0");
    browser.get(folder.resolve("index.html").toUri().toString());
    screenshot("index");

    assertThat(find("header").getText()).contains("1001 new");
    assertThat(find(".finding mark").getText()).contains("the blamed line");
    assertThat(browser.executeScript("return performance.getEntriesByType('resource').length"))
        .isEqualTo(0L);
    find("#filter").sendKeys("OVERFLOW");
    assertThat(find("#matches").getText()).isEqualTo("1 of 1001");
    find(".finding a").click();
    screenshot("error");
    assertThat(find("main > section").getText()).contains("overflow");
    assertThat(find(".tiles .guilty").getDomAttribute("title")).contains("8 bytes");
  }

  @Test
  void aSweepsSourceIsColouredAndLeadsToItsFindings() throws IOException {
    Launch.of(folder, SuiteSweepTest.Faulty.class, "tinyheap.sweep=true");
    browser.get(folder.resolve("index.html").toUri().toString());
    find("#coverage").findElement(By.linkText("Toys$Raw")).click();
    browser.executeScript(
        "document.querySelector('#code .faulty').scrollIntoView({block: 'center'})");
    screenshot("source");

    assertThat(find("#code .faulty").getText()).contains("\u2717", "allocateMemory");
    assertThat(find("#code .faulty").getCssValue("color"))
        .isNotEqualTo(find("#code .survived").getCssValue("color"));
    assertThat(find("#code details[open]").getText())
        .contains("Errors tried: ALLOCATION", "Reached by SuiteSweepTest$Faulty");
    find("#code details[open] a").click();
    assertThat(find(":target").getText()).contains("openCarelessly leaks", "To replay it");
  }

  @Test
  void twoThousandClassesFoldIntoTheirPackages() throws IOException {
    RunResults results = new RunResults();
    results.watchedTests = 1;
    results.sweep.ran = true;
    for (int i = 0; i < 2000; i++) {
      for (int line = 1; line <= 20; line++) {
        results.sweep.coverage.cover(
            new StackTraceElement("p" + i / 50 + ".<b>C" + i, "<i>", "../C" + i + ".java", line),
            i < 1500,
            new Coverage.Result(
                (i + line) % 23 % 2 == 0 ? Coverage.Outcome.NOT_TRIED : Coverage.Outcome.SURVIVED,
                "<script>",
                Set.of(),
                false,
                List.of(),
                List.of("<img>")));
      }
    }
    new ReportFolder(ReportFolder.When.ALWAYS, Optional.of(folder.toString()), PageIT.class)
        .writeIndex(results, new ProjectFiles(folder));
    browser.get(folder.resolve("index.html").toUri().toString());
    screenshot("classes");

    assertThat(
            browser.executeScript(
                "return [...document.querySelectorAll('.totals')].filter(row => row.checkVisibility()).length"))
        .isEqualTo(32L);
    assertThat(find("#dependencies summary").getText()).contains("10,000 lines");
    find(".package summary").click();
    find(".package a").click();
    assertThat(find("header").getText()).contains("<b>C", "source was not found");
    assertThat(browser.findElements(By.cssSelector("#code summary"))).hasSize(20);
    assertThat(browser.findElements(By.cssSelector("img, i, script"))).hasSize(1);
  }

  @Test
  void hostileTextStaysText() throws IOException {
    open("hostile", "light");
    new Actions(browser).moveToElement(find(".tiles .leak")).perform();
    assertThat(List.of("header", "#failure", "#inspector", "#leaks"))
        .allSatisfy(
            part ->
                assertThat(find(part).getText()).contains("<script>document.title='x'</script>"));
    assertThat(browser.findElements(By.cssSelector("img, script"))).hasSize(1);
    assertThat(browser.getTitle()).startsWith("TinyHeap: ");
  }

  @ParameterizedTest
  @ValueSource(strings = {"huge", "manySites"})
  void aLargeHeapMakesASmallDocument(String name) throws IOException {
    open(name, "light");
    assertThat(find("#map").getText()).contains("Aggregated");
    assertThat((long) browser.executeScript("return document.querySelectorAll('*').length"))
        .isLessThan(3000);
  }
}
