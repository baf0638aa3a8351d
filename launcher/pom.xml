<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>dev.tinyheap</groupId>
    <artifactId>tinyheap-parent</artifactId>
    <version>0.4.0</version>
  </parent>

  <!-- Apart from the extension, because a named module cannot implement an interface of the
       launcher when the launcher is on the class path, as it is under Surefire. -->
  <artifactId>tinyheap-launcher</artifactId>
  <name>TinyHeap launcher listeners</name>
  <description>Makes the configuration parameter tinyheap.suite work. It comes with the extension.</description>

  <dependencies>
    <dependency>
      <groupId>org.junit.platform</groupId>
      <artifactId>junit-platform-launcher</artifactId>
      <scope>provided</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-source-plugin</artifactId>
      </plugin>
      <plugin>
        <artifactId>maven-javadoc-plugin</artifactId>
      </plugin>
    </plugins>
  </build>
</project>
