<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <groupId>com.example</groupId>
  <artifactId>binding</artifactId>
  <version>1</version>
  <description>A JNI binding and an FFM one, with bugs. In this folder, run:
    java -jar ../../cli/target/tinyheap.jar sweep -- mvn test -Dtinyheap.nativeLibraries='*'
  </description>

  <properties>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
    <maven.compiler.release>17</maven.compiler.release>
    <left.out>**/ffm/**</left.out>
  </properties>

  <dependencies>
    <dependency>
      <groupId>org.junit.jupiter</groupId>
      <artifactId>junit-jupiter</artifactId>
      <version>5.14.5</version>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <version>3.14.1</version>
        <configuration>
          <excludes>
            <exclude>${left.out}</exclude>
          </excludes>
          <testExcludes>
            <exclude>${left.out}</exclude>
          </testExcludes>
        </configuration>
      </plugin>
      <plugin>
        <!-- Any build will do. An unoptimized one keeps every function on the stack. -->
        <groupId>org.codehaus.mojo</groupId>
        <artifactId>exec-maven-plugin</artifactId>
        <version>3.6.3</version>
        <executions>
          <execution>
            <phase>process-classes</phase>
            <goals>
              <goal>exec</goal>
            </goals>
            <configuration>
              <executable>sh</executable>
              <arguments>
                <argument>-ec</argument>
                <argument>for name in note series; do cc -g -shared -fPIC -I"$0" -I"$0/linux" -o target/lib$name.so src/main/c/$name.c; done</argument>
                <argument>${java.home}/include</argument>
              </arguments>
            </configuration>
          </execution>
        </executions>
      </plugin>
      <plugin>
        <artifactId>maven-surefire-plugin</artifactId>
        <version>3.5.5</version>
        <configuration>
          <argLine>-Djava.library.path=target --enable-native-access=ALL-UNNAMED</argLine>
        </configuration>
      </plugin>
    </plugins>
  </build>

  <profiles>
    <profile>
      <id>ffm</id>
      <activation>
        <jdk>[22,)</jdk>
      </activation>
      <properties>
        <maven.compiler.release>22</maven.compiler.release>
        <left.out>nothing</left.out>
      </properties>
    </profile>
  </profiles>
</project>
