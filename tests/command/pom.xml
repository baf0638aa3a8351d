<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>dev.tinyheap</groupId>
    <artifactId>tinyheap-parent</artifactId>
    <version>0.4.0</version>
    <relativePath>../..</relativePath>
  </parent>

  <artifactId>tinyheap-command-tests</artifactId>
  <name>TinyHeap's command on real builds</name>
  <description>Runs tinyheap.jar around Maven, Gradle and scripts: mvn package -Pcommand</description>

  <properties>
    <skipTests>false</skipTests>
    <!-- Some of these classes also run on JDK 21. -->
    <maven.compiler.testRelease>17</maven.compiler.testRelease>
    <maven.install.skip>true</maven.install.skip>
    <maven.deploy.skip>true</maven.deploy.skip>
  </properties>

  <dependencies>
    <!-- Only so that the jar is built first. -->
    <dependency>
      <groupId>dev.tinyheap</groupId>
      <artifactId>tinyheap-cli</artifactId>
      <version>${project.version}</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.assertj</groupId>
      <artifactId>assertj-core</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>com.contrastsecurity</groupId>
      <artifactId>java-sarif</artifactId>
      <version>2.0</version>
      <scope>test</scope>
    </dependency>

    <!-- For the JVMs that the tests start. -->
    <dependency>
      <groupId>org.junit.platform</groupId>
      <artifactId>junit-platform-launcher</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>junit</groupId>
      <artifactId>junit</artifactId>
      <version>4.13.2</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.testng</groupId>
      <artifactId>testng</artifactId>
      <version>7.12.0</version>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-jar-plugin</artifactId>
        <configuration>
          <skipIfEmpty>true</skipIfEmpty>
        </configuration>
      </plugin>
      <plugin>
        <artifactId>maven-dependency-plugin</artifactId>
        <version>3.8.1</version>
        <executions>
          <execution>
            <id>frameworks</id>
            <goals>
              <goal>build-classpath</goal>
            </goals>
            <configuration>
              <includeGroupIds>org.junit,junit,org.opentest4j,org.apiguardian,org.hamcrest,org.testng,org.jcommander,org.slf4j</includeGroupIds>
              <outputFile>${project.build.testOutputDirectory}/frameworks.classpath</outputFile>
            </configuration>
          </execution>
        </executions>
      </plugin>
      <plugin>
        <artifactId>maven-surefire-plugin</artifactId>
        <configuration>
          <classpathDependencyExcludes>
            <exclude>dev.tinyheap:*</exclude>
            <exclude>org.testng:testng</exclude>
          </classpathDependencyExcludes>
          <systemPropertyVariables>
            <command.jar>${project.basedir}/../../cli/target/tinyheap.jar</command.jar>
            <maven.home>${maven.home}</maven.home>
          </systemPropertyVariables>
        </configuration>
        <!-- Otherwise Surefire would add engines for the two frameworks above. -->
        <dependencies>
          <dependency>
            <groupId>org.apache.maven.surefire</groupId>
            <artifactId>surefire-junit-platform</artifactId>
            <version>3.5.5</version>
          </dependency>
        </dependencies>
      </plugin>
    </plugins>
  </build>
</project>
