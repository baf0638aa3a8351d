open module com.example {
  requires dev.tinyheap.junit;
  requires org.assertj.core;
}
